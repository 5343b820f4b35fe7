/**
 * A large object is a row of `pg_largeobject_metadata`, and rows `(loid, pageno, data)` of `pg_largeobject` that hold
 * 2 kB each. A piece that is missing or short reads as zeros. Both are ordinary tables, so it is transactional.
 */
import { type Bound, NO_CONFLICT } from '@quintet/access';
import {
  type Acl,
  LARGE_OBJECT_PIECES,
  LARGE_OBJECTS,
  type Privileges,
  type Securable,
  type StoredCatalog,
} from '@quintet/catalog';
import { LockMode, type Snapshot } from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import type { ArrayValue, Row } from '@quintet/types';
import { aclArray } from '../security/acl-items.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const PIECE_BYTES = 2048;
export const MAX_OBJECT_BYTES = (2 ** 31 - 1) * PIECE_BYTES;

interface Found {
  readonly tid: Tid;
  readonly row: Row;
}

function pieceOf(position: number): number {
  return Math.floor(position / PIECE_BYTES);
}

function upTo(value: number): Bound {
  return { value, inclusive: true };
}

export class LargeObject {
  /** Without a snapshot, it is seen as it is at each moment. */
  constructor(
    private readonly env: SessionEnvironment,
    readonly oid: Oid,
    private readonly snapshot?: Snapshot,
  ) {}

  *create(): Task<void> {
    const { catalog, transaction, identity } = this.env;
    if (!catalog.store.builtIn.has(identity.role))
      yield* catalog.changesIn(transaction).useShared(identity.role, 'role');
    yield* this.#insert(LARGE_OBJECTS, [this.oid, identity.role, null]);
  }

  /** Throws if it does not exist. */
  *describe(): Task<Securable> {
    const [found] = yield* this.#find(LARGE_OBJECTS, 1);
    if (!found) throw new SqlError('undefined_object', `large object ${this.oid} does not exist`);
    return LargeObject.securableOf(found.row);
  }

  /** From its row in `pg_largeobject_metadata`. */
  static securableOf([oid, owner, acl]: Row): Securable {
    const kind = 'large object';
    return {
      class: kind,
      noun: kind,
      oid: oid as Oid,
      name: String(oid),
      owner: owner as Oid,
      acl: (acl as ArrayValue | null)?.elements as Acl | undefined,
    };
  }

  *require(wanted: Privileges | 'ownership'): Task<this> {
    const subject = yield* this.describe();
    const { rights } = this.env.catalog;
    if (wanted !== 'ownership') rights.requireOn(subject, wanted);
    else if (!rights.hasPrivilegesOf(subject.owner))
      throw new SqlError('insufficient_privilege', `must be owner of large object ${this.oid}`);
    return this;
  }

  *setRights(owner: Oid, acl: Acl | undefined): Task<void> {
    for (const { tid } of yield* this.#find(LARGE_OBJECTS, 1)) yield* this.#delete(LARGE_OBJECTS, tid);
    yield* this.#insert(LARGE_OBJECTS, [this.oid, owner, aclArray(acl)]);
  }

  *setComment(comment: string | undefined): Task<void> {
    const { catalog, transaction } = this.env;
    const identity = { kind: 'large object comment', name: String(this.oid), namespace: INVALID_OID } as const;
    const previous = catalog.objects.named(identity.kind, INVALID_OID, identity.name);
    if (!previous && comment === undefined) return;
    const changes = catalog.changesIn(transaction);
    const oid = previous?.oid ?? (yield* changes.newOid());
    yield* comment === undefined ? changes.remove(oid) : changes.put({ ...identity, oid, comment });
  }

  *remove(): Task<void> {
    yield* this.setComment(undefined);
    for (const { tid } of yield* this.#find(LARGE_OBJECTS, 1)) yield* this.#delete(LARGE_OBJECTS, tid);
    yield* this.#removePiecesFrom(0);
  }

  *size(): Task<number> {
    const [last] = yield* this.#find(LARGE_OBJECT_PIECES, 1, undefined, undefined, true);
    return last ? (last.row[1] as number) * PIECE_BYTES + (last.row[2] as Buffer).length : 0;
  }

  *read(position: number, length: number): Task<Buffer> {
    const bytes = Buffer.alloc(Math.max(0, Math.min(length, (yield* this.size()) - position)));
    if (bytes.length === 0) return bytes;
    const range = [upTo(pieceOf(position)), upTo(pieceOf(position + bytes.length - 1))] as const;
    for (const { row } of yield* this.#find(LARGE_OBJECT_PIECES, Infinity, ...range)) {
      const at = (row[1] as number) * PIECE_BYTES - position;
      (row[2] as Buffer).subarray(Math.max(-at, 0)).copy(bytes, Math.max(at, 0));
    }
    return bytes;
  }

  *write(position: number, bytes: Buffer): Task<void> {
    if (position + bytes.length > MAX_OBJECT_BYTES) {
      throw new SqlError('invalid_parameter_value', `invalid large object write request size: ${bytes.length}`);
    }
    for (let done = 0; done < bytes.length;) {
      const offset = (position + done) % PIECE_BYTES;
      const part = bytes.subarray(done, done + PIECE_BYTES - offset);
      yield* this.#rewritePiece(pieceOf(position + done), (old) => {
        const piece = Buffer.concat([old], Math.max(old.length, offset + part.length));
        piece.set(part, offset);
        return piece;
      });
      done += part.length;
    }
  }

  /** Cuts it, or extends it with zeros. */
  *truncate(size: number): Task<void> {
    yield* this.#removePiecesFrom(pieceOf(size) + 1);
    yield* this.#rewritePiece(pieceOf(size), (old) => Buffer.concat([old], size % PIECE_BYTES));
  }

  *#rewritePiece(number: number, change: (old: Buffer) => Buffer): Task<void> {
    const [old] = yield* this.#find(LARGE_OBJECT_PIECES, 1, upTo(number), upTo(number));
    if (old) yield* this.#delete(LARGE_OBJECT_PIECES, old.tid);
    yield* this.#insert(LARGE_OBJECT_PIECES, [
      this.oid,
      number,
      change((old?.row[2] as Buffer | undefined) ?? Buffer.alloc(0)),
    ]);
  }

  *#removePiecesFrom(first: number): Task<void> {
    const BATCH = 512;
    for (let batch; (batch = yield* this.#find(LARGE_OBJECT_PIECES, BATCH, upTo(first))).length > 0;) {
      for (const { tid } of batch) yield* this.#delete(LARGE_OBJECT_PIECES, tid);
      first = (batch.at(-1)!.row[1] as number) + 1;
    }
  }

  *#find(
    { table, index }: StoredCatalog,
    limit: number,
    lower?: Bound,
    upper?: Bound,
    backward = false,
  ): Task<Found[]> {
    const { catalog, transaction } = this.env;
    yield* transaction.lock(table, LockMode.accessShare);
    const heap = catalog.heap(table);
    const read = heap.layout.reader();
    const snapshot = this.snapshot ?? transaction.latestSnapshot();
    const scan = catalog.btree(index).scan(heap, snapshot, undefined, backward);
    const found: Found[] = [];
    try {
      scan.restart([this.oid], lower, upper);
      while (found.length < limit && (scan.next() || (!scan.done && (yield* scan.resume())))) {
        const { count, bytes, view, offsets, tids } = scan;
        for (let at = 0; at < count; at++) found.push({ tid: tids[at]!, row: read(bytes, view, offsets[at]!) });
      }
      return found;
    } finally {
      scan.close();
      if (!this.snapshot) transaction.releaseSnapshot(snapshot);
    }
  }

  *#insert({ table, index, keyCount }: StoredCatalog, row: Row): Task<void> {
    const { catalog, transaction } = this.env;
    yield* transaction.lock(table, LockMode.rowExclusive);
    const [heap, tree] = [catalog.heap(table), catalog.btree(index)];
    const conflict = yield* tree.insert(
      transaction,
      heap,
      row.slice(0, keyCount),
      yield* heap.insert(transaction, row),
    );
    if (conflict !== NO_CONFLICT) {
      throw new SqlError(
        'unique_violation',
        `duplicate key value violates unique constraint "${tree.descriptor.name}"`,
      );
    }
    const { slice } = transaction.backend;
    if (slice.expired) yield* slice.pause();
  }

  *#delete({ table }: StoredCatalog, tid: Tid): Task<void> {
    const { catalog, transaction } = this.env;
    yield* transaction.lock(table, LockMode.rowExclusive);
    const { status } = yield* catalog.heap(table).delete(transaction, tid);
    if (status !== 'ok') throw new SqlError('internal_error', 'tuple concurrently updated');
  }
}
