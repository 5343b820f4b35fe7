/**
 * The WAL says nothing of command ids, so a page that was evicted comes back with zeros in their place, and a
 * running statement would see its own rows. They are kept here until their transactions end.
 */
import type { Transaction, TransactionManager } from '@quintet/concurrency';
import {
  Infomask,
  LineState,
  type Page,
  itemPosition,
  lineCount,
  lineState,
  setTupleCommandId,
  tupleCommandId,
  tupleInfomask,
  tupleXmax,
  tupleXmin,
} from '@quintet/format';

/** Neighbouring lines with one command id. A bulk load needs one for each page. */
interface Run {
  readonly firstLine: number;
  lastLine: number;
  readonly commandId: number;
  readonly combo: boolean;
}

export class EvictedCommandIds {
  readonly #pages = new Map<number, { readonly runs: readonly Run[]; readonly owners: Set<Transaction> }>();
  readonly #blocksByOwner = new Map<Transaction, Set<number>>();

  constructor(private readonly transactions: TransactionManager) {}

  save(block: number, page: Page): void {
    const runs: Run[] = [];
    const owners = new Set<Transaction>();
    for (let line = 1, count = lineCount(page); line <= count; line++) {
      if (lineState(page, line) !== LineState.normal) continue;
      const tuple = itemPosition(page, line);
      const commandId = tupleCommandId(page, tuple);
      const combo = (tupleInfomask(page, tuple) & Infomask.comboCommandId) !== 0;
      if (commandId === 0 && !combo) continue;
      const owner = this.transactions.ownerOf(tupleXmin(page, tuple)) ?? this.#runningDeleterOf(page, tuple);
      if (!owner) continue;
      owners.add(owner);
      const last = runs.at(-1);
      if (last?.lastLine === line - 1 && last.commandId === commandId && last.combo === combo) last.lastLine = line;
      else runs.push({ firstLine: line, lastLine: line, commandId, combo });
    }
    if (runs.length > 0) this.#pages.set(block, { runs, owners });
    for (const owner of owners) this.#blocksOf(owner).add(block);
  }

  /** Returns whether there were any. */
  restore(block: number, page: Page): boolean {
    const saved = this.#pages.get(block);
    if (!saved) return false;
    for (const { firstLine, lastLine, commandId, combo } of saved.runs) {
      for (let line = firstLine; line <= lastLine; line++) {
        setTupleCommandId(page, itemPosition(page, line), commandId, combo);
      }
    }
    return this.#pages.delete(block);
  }

  #runningDeleterOf(page: Page, tuple: number): Transaction | undefined {
    const xmax = tupleXmax(page, tuple);
    const isMulti = tupleInfomask(page, tuple) & Infomask.xmaxIsMulti;
    return isMulti ? this.transactions.multiXacts.runningUpdaterOf(xmax) : this.transactions.ownerOf(xmax);
  }

  #blocksOf(owner: Transaction): Set<number> {
    const known = this.#blocksByOwner.get(owner);
    if (known) return known;
    const blocks = new Set<number>();
    this.#blocksByOwner.set(owner, blocks);
    owner.onEnd(() => {
      this.#blocksByOwner.delete(owner);
      for (const block of blocks) {
        const owners = this.#pages.get(block)?.owners;
        if (owners?.delete(owner) && owners.size === 0) this.#pages.delete(block);
      }
    });
    return blocks;
  }
}
