/**
 * The other four services in memory, as unhelpful as their contracts allow: replay goes no further than a request
 * demands, and replies come late and out of order. So a read that names too low an LSN gets a stale page.
 */
import {
  ClogStatus,
  Fork,
  type MultiXact,
  PAGE_SIZE,
  type Page,
  RESOURCE_MANAGERS,
  type RelFileNode,
  type WalRecord,
  clogPageNumberOf,
  decodeRecord,
  decodeStateFile,
  encodeRecord,
  LogBytes,
  mapTruncations,
  pageOver,
  parseMultiXactRecord,
  parseStorageChange,
  parseTransactionEnd,
  recordSizeBound,
  restoreImage,
  setClogStatus,
  setPageLsn,
  switchRecord,
  stateFileOf,
} from '@quintet/format';
import {
  Failpoints,
  type BlockNumber,
  type Clock,
  FIRST_USER_OID,
  INVALID_OID,
  type Lsn,
  type Oid,
  type Xid,
  assert,
  sleep,
} from '@quintet/runtime';
import type { Cluster, Inheritance, PageStore, TransactionAuthority, WalWriter, XidRange } from '../cluster.ts';

const FIRST_LSN = 0x1000000 as Lsn;
const XIDS_PER_RANGE = 64;
const LONGEST_DELAY_MS = 3;

export class MemoryCluster implements Cluster, WalWriter, PageStore, TransactionAuthority {
  readonly wal = this;
  readonly pages = this;
  readonly transactions = this;
  readonly failpoints = new Failpoints();
  readonly lapse = undefined;
  readonly log: { readonly record: WalRecord; readonly endLsn: Lsn }[] = [];
  termStartLsn = FIRST_LSN;
  insertLsn = FIRST_LSN;
  durableLsn = FIRST_LSN;
  redoLsn = FIRST_LSN;
  congestion: Promise<void> | undefined;
  onUnloggedLoss = (): void => {};
  /** With its epoch. */
  nextXid = 3;
  #nextOid: number = FIRST_USER_OID;
  #replayed = 0;
  readonly #multiXacts: MultiXact[] = [{ id: 0, offset: 1, members: [] }];
  readonly #prepared = new Map<Xid, Buffer>();
  readonly #forks = new Map<string, (Page | undefined)[]>();
  readonly #clog = new Map<number, Buffer>();

  constructor(
    private readonly clock: Clock,
    private readonly random: () => number,
  ) {}

  insert(record: WalRecord): Lsn {
    const bytes = Buffer.allocUnsafe(recordSizeBound(record));
    const length = encodeRecord(record, this.insertLsn, new LogBytes(bytes));
    this.insertLsn = (this.insertLsn + length) as Lsn;
    this.log.push({ record: decodeRecord(bytes.subarray(0, length)), endLsn: this.insertLsn });
    return this.insertLsn;
  }

  switchSegment(): Lsn {
    return this.insert(switchRecord());
  }

  async flush(lsn: Lsn): Promise<void> {
    await this.#reply(undefined);
    if (lsn > this.durableLsn) this.durableLsn = lsn;
  }

  async checkpoint(): Promise<void> {
    this.redoLsn = this.insertLsn;
    await this.flush(this.redoLsn);
  }

  /** What a new frontend finds if only the first `records` of the log survive. */
  afterCrash(records: number): MemoryCluster {
    const survivor = new MemoryCluster(this.clock, this.random);
    for (const entry of this.log.slice(0, records)) survivor.log.push(entry);
    survivor.termStartLsn = survivor.insertLsn = survivor.durableLsn = survivor.log.at(-1)?.endLsn ?? FIRST_LSN;
    survivor.nextXid = this.nextXid;
    survivor.#nextOid = this.#nextOid;
    return survivor;
  }

  /** The fork's pages once the whole log is replayed. */
  replayedFork(node: RelFileNode, fork: Fork): Page[] {
    this.#replayTo(this.insertLsn);
    return Array.from(this.#fork(node, fork), (page) => page ?? blankPage());
  }

  readPages(node: RelFileNode, fork: Fork, first: BlockNumber, count: number, lsn: Lsn): Promise<Buffer> {
    this.#replayTo(lsn);
    const pages = this.#fork(node, fork);
    return this.#reply(
      Buffer.concat(Array.from({ length: count }, (_, at) => (pages[first + at] ?? blankPage()).bytes)),
    );
  }

  forkSize(node: RelFileNode, fork: Fork, lsn: Lsn): Promise<number> {
    this.#replayTo(lsn);
    return this.#reply(this.#fork(node, fork).length);
  }

  putUnloggedPage(node: RelFileNode, fork: Fork, block: BlockNumber, page: Buffer, lsn: Lsn): Promise<void> {
    this.#replayTo(lsn);
    this.#fork(node, fork)[block] = pageOver(page);
    return this.#reply(undefined);
  }

  allocateXids(from = 0): Promise<XidRange> {
    this.nextXid = Math.max(this.nextXid, from) + XIDS_PER_RANGE;
    return this.#reply({ first: this.nextXid - XIDS_PER_RANGE, count: XIDS_PER_RANGE });
  }

  readClogPage(xid: Xid, lsn: Lsn): Promise<Buffer> {
    this.#replayTo(lsn);
    return this.#reply(Buffer.from(this.#clogPage(xid)));
  }

  readMultiXact(id: number, lsn: Lsn): Promise<MultiXact> {
    this.#replayTo(lsn);
    return this.#reply(this.#multiXacts[id]!);
  }

  async recover(): Promise<Inheritance> {
    this.#replayTo(this.termStartLsn);
    const { id, offset, members } = this.#multiXacts.at(-1)!;
    const prepared = [...this.#prepared.values()].map(decodeStateFile);
    return {
      nextMultiXact: id + 1,
      nextMultiXactOffset: offset + members.length,
      prepared,
      // Nothing here is ever truncated, and a test may begin at any id.
      oldestXid: Math.max(3, this.nextXid - 2 ** 30),
      oldestXidDatabase: INVALID_OID,
      oldestMultiXact: 1,
      oldestMultiXactOffset: 1,
      oldestMultiXactDatabase: INVALID_OID,
    };
  }

  allocateOid(): Promise<Oid> {
    return this.#reply(this.#nextOid++ as Oid);
  }

  async #reply<T>(answer: T): Promise<T> {
    await sleep(this.clock, this.random() * LONGEST_DELAY_MS);
    return answer;
  }

  #replayTo(lsn: Lsn): void {
    assert(lsn <= this.insertLsn, 'a request would wait for ever');
    for (let next; (next = this.log[this.#replayed]) && next.endLsn <= lsn; this.#replayed++) {
      this.#replayPages(next.record, next.endLsn);
      this.#replayFiles(next.record);
    }
  }

  #replayPages(record: WalRecord, endLsn: Lsn): void {
    const manager = RESOURCE_MANAGERS[record.resourceManager];
    for (const block of record.blocks) {
      const page = this.#page(block.node, block.fork, block.block);
      if (block.willInit) page.bytes.fill(0);
      if (block.image?.apply) restoreImage(block.image, page);
      else manager!.redo(record, block, page);
      setPageLsn(page, endLsn);
    }
    for (const { node, fork, block, apply } of manager?.impliedChanges?.(record) ?? [])
      apply(this.#page(node, fork, block));
  }

  #replayFiles(record: WalRecord): void {
    const [end, multiXact, stateFile] = [
      parseTransactionEnd(record),
      parseMultiXactRecord(record),
      stateFileOf(record),
    ];
    if (multiXact) this.#multiXacts[multiXact.id] = multiXact;
    if (stateFile) this.#prepared.set(record.xid, stateFile);
    if (end) this.#prepared.delete(end.xid);
    for (const node of end?.drops ?? []) for (const fork of Object.values(Fork)) this.#fork(node, fork).length = 0;
    for (const xid of end?.committed ? [end.xid, ...end.subtransactions] : []) {
      setClogStatus(this.#clogPage(xid), xid, ClogStatus.committed);
    }
    const change = parseStorageChange(record);
    if (change?.kind !== 'truncate') return;
    const main = { fork: Fork.main, blocks: change.blocks, straddling: undefined };
    for (const { fork, blocks, straddling } of [main, ...mapTruncations(change.blocks)]) {
      const pages = this.#fork(change.node, fork);
      pages.splice(blocks);
      if (straddling && pages[straddling.block]) straddling.apply(pages[straddling.block]!);
    }
  }

  #fork(node: RelFileNode, fork: Fork): (Page | undefined)[] {
    const key = `${node.database} ${node.relation} ${fork}`;
    if (!this.#forks.has(key)) this.#forks.set(key, []);
    return this.#forks.get(key)!;
  }

  #page(node: RelFileNode, fork: Fork, block: number): Page {
    return (this.#fork(node, fork)[block] ??= blankPage());
  }

  #clogPage(xid: Xid): Buffer {
    const number = clogPageNumberOf(xid);
    if (!this.#clog.has(number)) this.#clog.set(number, Buffer.alloc(PAGE_SIZE));
    return this.#clog.get(number)!;
  }
}

function blankPage(): Page {
  return pageOver(Buffer.alloc(PAGE_SIZE));
}
