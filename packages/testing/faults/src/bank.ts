/** A load whose damage can be seen: transfers that leave the total at zero, each with a receipt. */
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, type ServerProcess } from '@quintet/interop';

export class Bank {
  /** The receipts of the transfers that heard COMMIT. */
  readonly acknowledged: number[] = [];
  lostConnections = 0;
  readonly #tellers: Promise<void>[] = [];
  #nextReceipt = 1;
  #closing = false;
  #failure: unknown;

  constructor(
    private readonly server: ServerProcess,
    private readonly accounts: number,
  ) {}

  async open(tellers: number): Promise<void> {
    await this.server.query(`
      CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL, filler char(80));
      CREATE TABLE receipts (id int PRIMARY KEY, amount int NOT NULL);
      INSERT INTO accounts SELECT id, 0, '' FROM generate_series(0, ${this.accounts}) AS id`);
    while (this.#tellers.length < tellers) this.#tellers.push(this.#work());
  }

  /** Resolves once `count` more transfers have committed. */
  async progress(count: number): Promise<void> {
    const target = this.acknowledged.length + count;
    await eventually(() => this.#failure ?? this.acknowledged.length >= target, 'transfers to commit');
    if (this.#failure) throw this.#failure;
  }

  async close(): Promise<void> {
    this.#closing = true;
    await Promise.all(this.#tellers);
    if (this.#failure) throw this.#failure;
  }

  /** All of these are zero in a sound database. Account 0 pays for every transfer. */
  async audit(): Promise<{ lostCommits: number; total: number; unreceipted: number }> {
    const receipts = await this.server.query('SELECT id, amount FROM receipts');
    const present = new Set(receipts.map(({ id }) => id));
    const [all] = await this.server.query('SELECT sum(balance) AS total FROM accounts');
    const [payer] = await this.server.query('SELECT balance FROM accounts WHERE id = 0');
    return {
      lostCommits: this.acknowledged.filter((id) => !present.has(id)).length,
      total: Number(all!['total']),
      unreceipted: receipts.reduce((sum, { amount }) => sum + Number(amount), Number(payer!['balance'])),
    };
  }

  async #work(): Promise<void> {
    while (!this.#closing) {
      const client = await this.server.connect().catch(() => sleep(20));
      try {
        while (client && !this.#closing) {
          const receipt = this.#nextReceipt++;
          const amount = 1 + (receipt % 97);
          const payee = 1 + ((receipt * 7919) % this.accounts);
          await client.query('BEGIN');
          await client.query('UPDATE accounts SET balance = balance + $1 WHERE id = $2', [amount, payee]);
          await client.query('INSERT INTO receipts VALUES ($1, $2)', [receipt, amount]);
          await client.query('UPDATE accounts SET balance = balance - $1 WHERE id = 0', [amount]);
          await client.query('COMMIT');
          this.acknowledged.push(receipt);
        }
      } catch (error) {
        // An error from the server has a severity, and none is expected.
        if (error instanceof Error && 'severity' in error) this.#failure = error;
        this.lostConnections++;
      }
      await client?.end();
    }
  }
}
