/**
 * The storage service. Every change to a file passes the fence, then the write-ahead gate, then waits its turn and
 * passes the fence again, since its caller may have been replaced while it waited. Reads wait for nothing.
 */
import {
  BACKUP_LABEL_FILE,
  CONTROL_FILE_PATH,
  decodeControlFile,
  decodeRecord,
  isSoundPage,
  markDamaged,
  type Page,
  PAGE_SIZE,
  pageLsn,
  pageOver,
  parseFolderChange,
  type RelFileNode,
  stampChecksum,
} from '@quintet/format';
import {
  type Answer,
  asBuffer,
  type BlockRange,
  type Caller,
  type ChecksumFailures,
  endpointFor,
  type FileRead,
  type HandlersOf,
  hasStatus,
  MAX_PAGES_PER_READ,
  NO_BYTES,
  type PageRun,
  required,
  Role,
  RpcError,
  type RunningService,
  serveBatches,
  type ServiceHost,
  Status,
  StorageCounters,
  StorageServiceDefinition,
  toForkAddress,
  type WriteControlRequest,
  zeroCounters,
} from '@quintet/rpc';
import { folderOf, Lifetime, readWholeFile, replaceFile, SerialQueue, untilThereIsRoom } from '@quintet/runtime';
import { Fence } from './fence.ts';
import { Folders, VERSION_FILE, VERSION_TEXT } from './folders.ts';
import { ForkFiles } from './fork-files.ts';
import { inspectionOf } from './inspection.ts';
import { OpenFiles } from './open-files.ts';
import { beginRestore } from './restore.ts';
import { readStateFiles, segmentsOutside, slruPath, slruPosition, writeStateFiles } from './transaction-files.ts';
import { WriteAheadGate } from './write-ahead-gate.ts';

/** PostgreSQL's tools expect these even when they are empty. */
const FOLDERS = ['base', 'global', 'pg_tblspc', 'pg_xact'];

export async function startStorage(host: ServiceHost): Promise<RunningService> {
  const { files } = host;
  const fence = await Fence.open(files);
  const control = await readWholeFile(files, CONTROL_FILE_PATH);
  if (control) {
    // Damage is reported now, by the service that owns the file.
    decodeControlFile(control);
    await files.syncFolder(folderOf(CONTROL_FILE_PATH));
  } else {
    for (const folder of FOLDERS) await files.makeFolder(folder);
    await replaceFile(files, VERSION_FILE, VERSION_TEXT);
  }
  const storage = new StorageService(host, fence, control ?? NO_BYTES, !!(await files.stat(BACKUP_LABEL_FILE)));
  return { endpoint: endpointFor(StorageServiceDefinition, storage.handlers()), stop: () => storage.stop() };
}

class StorageService {
  readonly #lifetime: Lifetime;
  readonly #gate: WriteAheadGate;
  readonly #files: OpenFiles;
  readonly #forks: ForkFiles;
  readonly #changes = new SerialQueue();
  readonly #counters = zeroCounters(StorageCounters);
  /** By database. */
  readonly #checksumFailures: Record<number, ChecksumFailures> = {};

  constructor(
    private readonly host: ServiceHost,
    private readonly fence: Fence,
    private control: Buffer,
    private isBackup: boolean,
  ) {
    this.#lifetime = new Lifetime(host.clock);
    this.#gate = new WriteAheadGate(this.#lifetime, host.peers.wal);
    host.stampLinesWith?.(() => this.#gate.durableLsn);
    this.#files = new OpenFiles(host.files, host.settings.get('max_files_per_process'));
    this.#forks = new ForkFiles(this.#files);
  }

  handlers(): HandlersOf<typeof StorageServiceDefinition> {
    const { failpoints, clock } = this.host;
    const startedMs = clock.wallMs();
    const inspection = inspectionOf(this.host.files);
    const folders = new Folders(this.host.files, this.#files);
    return {
      ...inspection,
      // In its turn it meets no write halfway, so a base backup has no torn page.
      readFile: (request) => this.#inTurn(() => inspection.readFile(request)),
      attach: (request) =>
        this.#inTurn(async () => {
          if (this.isBackup) throw new RpcError(Status.unavailable, 'the backup is not ready for replay');
          return { ...(await this.#replacing(() => this.fence.attach(request))), control: this.control };
        }),
      beginRestore: ({ control }) => this.#inTurn(() => this.#beginRestore(asBuffer(control))),
      read: (sender) => serveBatches(this.host.clock, sender, (request: FileRead) => this.#read(request)),
      writePages: ({ caller, runs }) => this.#writePages(caller, runs),
      createForks: ({ caller, forks }) =>
        this.#change(caller, 0, async () => {
          for (const fork of forks) await this.#forks.create(toForkAddress(fork));
        }),
      truncateFork: ({ caller, fork, blocks, lsn }) =>
        this.#change(caller, lsn, async () => {
          await this.#forks.truncate(toForkAddress(fork), blocks);
          failpoints.reach('truncation.fork-cut');
        }),
      dropRelations: ({ caller, nodes, lsn }) =>
        this.#change(caller, lsn, async () => {
          for (const node of nodes) await this.#forks.drop(node as RelFileNode);
        }),
      changeFolders: ({ caller, record, lsn }) =>
        this.#change(caller, lsn, () =>
          folders.apply(required(parseFolderChange(decodeRecord(asBuffer(record))), 'change of folders')),
        ),
      readSlru: async ({ caller, kind, pageNumber }) => {
        this.fence.check(caller);
        const page = Buffer.alloc(PAGE_SIZE);
        await this.#files.read(slruPath(kind, pageNumber), (file) => file.read(page, slruPosition(pageNumber)));
        return { page };
      },
      writeSlru: ({ caller, kind, pageNumber, page, lsn }) =>
        this.#change(caller, lsn, () =>
          this.#files.change(slruPath(kind, pageNumber), (file) => file.write(page, slruPosition(pageNumber))),
        ),
      truncateSlru: ({ caller, kind, lsn, ...kept }) =>
        this.#change(caller, lsn, async () => {
          for (const path of await segmentsOutside(this.host.files, kind, kept)) await this.#files.remove(path);
        }),
      readPrepared: ({ caller }) =>
        this.#inTurn(async () => {
          this.fence.check(caller);
          return { files: await readStateFiles(this.host.files) };
        }),
      writePrepared: ({ caller, files, lsn }) =>
        this.#change(caller, lsn, async () => {
          await this.#replacing(() => writeStateFiles(this.host.files, files));
          failpoints.reach('prepare.saved');
        }),
      sync: async ({ caller }) => {
        this.fence.check(caller);
        await this.#timed('syncMs', () => this.#durably(this.#files.sync()));
        this.#counters.syncs++;
        failpoints.reach('checkpoint.synced');
        return {};
      },
      readControl: async () => ({ control: this.control }),
      writeControl: (request) => this.#writeControl(request),
      getStorageStatistics: async () => ({
        startedMs,
        counters: { ...this.#counters },
        checksumFailures: { ...this.#checksumFailures },
        openFiles: this.#files.count,
      }),
    };
  }

  stop(): Promise<void> {
    this.#lifetime.end();
    return this.#changes.run(() => this.#files.close());
  }

  async #read({ caller, subject }: FileRead): Promise<Answer> {
    this.fence.check(caller);
    const { $case, value } = required(subject, 'subject');
    if ($case === 'size') return { blocks: await this.#forks.size(toForkAddress(value)) };
    return { pages: await this.#readPages(value) };
  }

  async #readPages({ fork, first, count }: BlockRange): Promise<Buffer> {
    if (count > MAX_PAGES_PER_READ) throw new RpcError(Status.invalidArgument, `cannot read ${count} pages at once`);
    const read = (): Promise<Buffer> => this.#forks.read(toForkAddress(fork), first, count);
    const unsound = (pages: Buffer): Page[] =>
      pagesIn(pages).filter((page, index) => !isSoundPage(page, first + index));

    const pages = await this.#timed('readMs', read);
    this.#counters.pagesRead += count;
    if (unsound(pages).length === 0) return pages;
    // The read may have met a write halfway. In its turn, it cannot.
    const steadyPages = await this.#inTurn(read);
    for (const page of unsound(steadyPages)) {
      markDamaged(page);
      this.#countChecksumFailure(toForkAddress(fork).node.database);
    }
    return steadyPages;
  }

  #countChecksumFailure(database: number): void {
    const count = (this.#checksumFailures[database]?.count ?? 0) + 1;
    this.#checksumFailures[database] = { count, lastMs: this.host.clock.wallMs() };
    this.#counters.checksumFailures++;
  }

  async #timed<T>(counter: 'readMs' | 'writeMs' | 'syncMs', work: () => Promise<T>): Promise<T> {
    const startMs = this.host.clock.monotonicMs();
    const result = await work();
    this.#counters[counter] += this.host.clock.monotonicMs() - startMs;
    return result;
  }

  #writePages(caller: Caller | undefined, runs: readonly PageRun[]): Promise<object> {
    let newestLsn = 0;
    for (const { first, pages } of runs) {
      if (pages.length % PAGE_SIZE !== 0) throw new RpcError(Status.invalidArgument, 'a page is incomplete');
      pagesIn(asBuffer(pages)).forEach((page, index) => {
        newestLsn = Math.max(newestLsn, pageLsn(page));
        stampChecksum(page, first + index);
      });
    }
    this.host.failpoints.reach('page-write.received');
    return this.#change(caller, newestLsn, async () => {
      for (const { fork, first, pages } of runs) {
        await this.#timed('writeMs', () => this.#forks.write(toForkAddress(fork), first, asBuffer(pages)));
        this.#counters.pagesWritten += pages.length / PAGE_SIZE;
        this.host.failpoints.reach('page-write.partial');
      }
    });
  }

  async #change(caller: Caller | undefined, lsn: number, action: () => Promise<void>): Promise<object> {
    await this.#gate.admit(this.fence.check(caller).term, lsn).catch((error: unknown) => {
      // The caller is not replaced. It only has yet to learn of the new term.
      throw hasStatus(error, Status.fenced) ? new RpcError(Status.replay, 'a new term has begun') : error;
    });
    // While it waits for room it gives up its turn, since the next change may be a drop.
    await untilThereIsRoom(this.#lifetime, this.host.logger, () =>
      this.#inTurn(() => {
        this.fence.check(caller);
        return action();
      }),
    );
    return {};
  }

  async #writeControl(request: WriteControlRequest): Promise<object> {
    const control = asBuffer(request.control);
    const { checkpointLsn } = decodeControlFile(control);
    // The durable LSN is always the end of a record, so one that is past the record's start covers all of it.
    await this.#gate.admit(request.term, checkpointLsn + 1);
    await this.#inTurn(async () => {
      const presentLsn = this.control.length > 0 ? decodeControlFile(this.control).checkpointLsn : 0;
      if (checkpointLsn < presentLsn) throw new RpcError(Status.fenced, 'pg_control names a later checkpoint');
      const flushesHold =
        this.fence.isPresent(Role.ROLE_BUFFER_POOL, request.bufferPoolIncarnation) &&
        this.fence.isPresent(Role.ROLE_TXN, request.txnIncarnation);
      if (checkpointLsn > presentLsn && !flushesHold) {
        throw new RpcError(Status.replay, 'replay has restarted since the flush');
      }
      await this.#replacing(() => replaceFile(this.host.files, CONTROL_FILE_PATH, control));
      this.control = control;
      if (checkpointLsn > presentLsn) this.host.failpoints.reach('checkpoint.control-written');
    });
    return {};
  }

  async #beginRestore(control: Buffer): Promise<object> {
    if (!this.isBackup) return {};
    decodeControlFile(control);
    await this.#replacing(() => beginRestore(this.host.files, control));
    [this.control, this.isBackup] = [control, false];
    return {};
  }

  #inTurn<T>(action: () => Promise<T>): Promise<T> {
    return this.#changes.run(() => (this.#lifetime.ended ? Promise.reject(stopped()) : action()));
  }

  /** For a small file that is written anew and synced, which can be tried again whatever step failed. */
  #replacing<T>(replace: () => Promise<T>): Promise<T> {
    // It holds its turn while it waits for room, and `stop` waits for that turn. So it has to wake, and give up.
    const attempt = (): Promise<T> => (this.#lifetime.ended ? Promise.reject(stopped()) : replace());
    return this.#durably(untilThereIsRoom(new Lifetime(this.host.clock), this.host.logger, attempt));
  }

  /** A failed fsync ends the service: a retry could report success for data that the kernel has dropped. */
  async #durably<T>(syncing: Promise<T>): Promise<T> {
    try {
      const result = await syncing;
      if (this.#lifetime.ended) throw stopped();
      return result;
    } catch (error) {
      if (error instanceof RpcError) throw error;
      this.#lifetime.end();
      this.host.fail(error);
      throw stopped();
    }
  }
}

function stopped(): RpcError {
  return new RpcError(Status.unavailable, 'storage has stopped');
}

function pagesIn(bytes: Buffer): Page[] {
  return Array.from({ length: bytes.length / PAGE_SIZE }, (_, index) =>
    pageOver(bytes.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE)),
  );
}
