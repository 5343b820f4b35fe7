/**
 * One transaction's changes, held until the log tells how it ends. All but the last few wait in a temporary file, so
 * its size does not matter. They are kept as the log has them, and become rows only if it commits.
 */
import { type PartialRow, SpillFile, TOAST_COLUMNS, TupleLayout } from '@quintet/access';
import { decodeLogicalMessage, type RowChange } from '@quintet/format';
import type { TemporaryFiles, Xid } from '@quintet/runtime';
import { byteaType, float8Type, int4Type, oidType, textType } from '@quintet/types';
import type { ChangeEvent } from './events.ts';
import { type LoggedTable, type ToastChunks, tupleWith } from './logged-table.ts';

type Kind = RowChange['kind'] | 'chunk' | 'old row' | 'truncate' | 'message';

/** `subject` is a place in the list of subjects, or -1. */
type Entry = [kind: Kind, xid: Xid, lsn: number, subject: number, bytes: Buffer | null];
const ENTRY_TYPES = [textType, oidType, float8Type, int4Type, byteaType];

type Truncation = Extract<ChangeEvent, { kind: 'truncate' }>;
type Subject = LoggedTable | Truncation;

let chunkLayout: TupleLayout | undefined;

function addChunk(chunks: ToastChunks, body: Buffer): void {
  const { bytes, view } = tupleWith(body);
  chunkLayout ??= new TupleLayout('heap', TOAST_COLUMNS);
  const [valueId, sequence, data] = chunkLayout.reader()(bytes, view, 0) as [number, number, Buffer];
  if (sequence === 0) chunks.set(valueId, []);
  chunks.get(valueId)!.push(data);
}

export class HeldTransaction {
  /** Its own, and those of the subtransactions that have been seen. */
  readonly xids = new Set<Xid>();
  readonly #entries: SpillFile;
  readonly #subjects = new Map<Subject, number>();

  /** To see all of it, a decoder must start no later than `restartLsn`. */
  constructor(
    readonly firstLsn: number,
    readonly restartLsn: number,
    files: TemporaryFiles,
  ) {
    this.#entries = new SpillFile(files, ENTRY_TYPES);
  }

  get bytes(): number {
    return this.#entries.bytes;
  }

  add(kind: Kind, xid: Xid, lsn: number, bytes?: Buffer, subject?: Subject): void {
    const subjects = this.#subjects;
    if (subject && !subjects.has(subject)) subjects.set(subject, subjects.size);
    this.#entries.append([kind, xid, lsn, subject ? subjects.get(subject)! : -1, bytes ?? null]);
  }

  /** What the `committed` ones among its ids did, in order. */
  *events(committed: ReadonlySet<Xid>): Generator<[lsn: number, event: ChangeEvent]> {
    const subjects = [...this.#subjects.keys()];
    const chunks: ToastChunks = new Map();
    const reader = this.#entries.reader();
    const read = (): Entry | undefined => reader.next() as Entry | undefined;
    let onTrial: PartialRow | undefined;
    for (let entry = read(), next; entry; entry = next) {
      next = read();
      const [kind, xid, lsn, place, bytes] = entry;
      if (!committed.has(xid) || kind === 'old row') continue;
      const table = subjects[place] as LoggedTable;
      if (kind === 'chunk') addChunk(chunks, bytes!);
      else if (kind === 'message') yield [lsn, { kind, lsn, message: decodeLogicalMessage(bytes!) }];
      else if (kind === 'truncate') yield [lsn, subjects[place] as Truncation];
      else if (kind === 'on trial') onTrial = table.read(bytes!, chunks);
      else if (kind === 'confirm') yield [lsn, { kind: 'insert', table, old: undefined, row: onTrial }];
      else {
        const old = next?.[0] === 'old row' ? table.read(next[4]!, chunks) : undefined;
        yield [lsn, { kind, table, old, row: bytes ? table.read(bytes, chunks) : undefined }];
      }
    }
  }

  close(): void {
    this.#entries.close();
  }
}
