/**
 * Transfers between accounts. Every snapshot must total zero, and in the end each balance must be the sum of its
 * receipts. The receipts' foreign keys share row locks with the updates, and so make multixacts.
 */
import {
  type Actor,
  contradiction,
  ISOLATION_LEVELS,
  type Outcome,
  type Query,
  type Report,
  type Workload,
} from './workload.ts';

const ACCOUNTS = 24;

export class Bank implements Workload {
  readonly schema = `
    CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL, filler char(900));
    CREATE TABLE receipts (id int PRIMARY KEY, payer int REFERENCES accounts, payee int REFERENCES accounts, amount int);
    INSERT INTO accounts SELECT id, 0, '' FROM generate_series(1, ${ACCOUNTS}) id`;

  /** By receipt. */
  readonly #transfers: Outcome[] = [];

  constructor(private readonly report: Report) {}

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    const isolation = dice.pick(ISOLATION_LEVELS);
    if (dice.chance(15)) return void (await actor.transact(isolation, (query) => this.#checkTotal(query)));

    const receipt = this.#transfers.push('unknown') - 1;
    const [payer, payee, amount] = [dice.between(1, ACCOUNTS), dice.between(1, ACCOUNTS), dice.between(1, 99)];
    const credit = (id: number, sum: number): string =>
      `UPDATE accounts SET balance = balance + ${sum} WHERE id = ${id}`;
    this.#transfers[receipt] = await actor.transact(isolation, async (query) => {
      await query(`INSERT INTO receipts VALUES (${receipt}, ${payer}, ${payee}, ${amount})`);
      await query(credit(payer, -amount));
      if (dice.chance(20)) {
        for (const sql of ['SAVEPOINT slip', credit(payee, 1000), 'ROLLBACK TO slip']) await query(sql);
      }
      await query(credit(payee, amount));
    });
  }

  async audit(query: Query): Promise<void> {
    await this.#checkBalances(query);
  }

  async check(query: Query): Promise<void> {
    const receipts = await this.#checkBalances(query);
    this.#transfers.forEach((outcome, receipt) => {
      const problem = contradiction(outcome, receipts.has(receipt));
      if (problem) this.report(`transfer ${receipt} ${problem}`);
    });
  }

  /** Gives the receipts. */
  async #checkBalances(query: Query): Promise<Set<number>> {
    await this.#checkTotal(query);
    const balances = new Map((await query('SELECT id, balance FROM accounts')).map(([id, sum]) => [id, Number(sum)]));
    const receipts = new Set<number>();
    for (const [id, payer, payee, amount] of await query('SELECT id, payer, payee, amount FROM receipts')) {
      receipts.add(Number(id));
      balances.set(payer, balances.get(payer)! + Number(amount));
      balances.set(payee, balances.get(payee)! - Number(amount));
    }
    for (const [id, rest] of balances)
      if (rest !== 0) this.report(`account ${id} differs from its receipts by ${rest}`);
    return receipts;
  }

  async #checkTotal(query: Query): Promise<void> {
    const [count, total] = (await query('SELECT count(*), sum(balance) FROM accounts'))[0]!;
    if (Number(count) !== ACCOUNTS || total !== '0')
      this.report(`a snapshot has ${count} accounts that total ${total}`);
  }
}
