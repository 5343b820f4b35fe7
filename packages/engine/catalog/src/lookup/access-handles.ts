/** Opens the heap, index or sequence that a definition describes. */
import type { Heap, IndexFile, RelationFiles, Sequence, Storage } from '@quintet/access';
import { relationKey } from '@quintet/concurrency';
import type { RelFileNode } from '@quintet/format';
import { INVALID_OID, isUserOid } from '@quintet/runtime';
import type { IndexDefinition, SequenceDefinition, StorageOptions, TableDefinition } from '../objects/definitions.ts';
import { decodedAs } from '../objects/excerpt.ts';
import type { ObjectSet } from '../objects/object-set.ts';
import type { StoredFile } from '../objects/parts.ts';
import type { Ledger } from '../store/ledger.ts';
import { type Descriptors, remember } from './descriptors.ts';

/** A database, and a tablespace in which it has files. */
export type Place = Omit<RelFileNode, 'relation'>;

/** `home` has the database's default tablespace. */
export function filesIn(home: Place, { file, tablespace, temporary, unlogged }: StoredFile): RelationFiles {
  return {
    node: { tablespace: tablespace ?? home.tablespace, database: home.database, relation: file },
    temporary,
    unlogged,
  };
}

function fillFactorOf({ fillfactor }: StorageOptions): number | undefined {
  return fillfactor === undefined ? undefined : Math.round(Number(fillfactor));
}

/** The attnums of the table's columns that an index reads. A reference to the whole row reads them all. */
export function columnsReadBy(index: IndexDefinition, table: TableDefinition): number[] {
  const expressions = [...index.columns.map(({ expression }) => expression), index.predicate];
  const used = expressions.flatMap((expression) => expression?.uses ?? []).filter(({ oid }) => oid === table.oid);
  if (used.some(({ attnum }) => !attnum)) return table.columns.map(({ attnum }) => attnum);
  return [...new Set([...index.columns, ...used].flatMap(({ attnum }) => attnum || []))];
}

export class AccessHandles {
  readonly #heaps = new Map<TableDefinition, Heap>();
  readonly #indexes = new Map<IndexDefinition, IndexFile>();

  constructor(
    private readonly storage: Storage,
    private readonly home: Place,
    private readonly ledger: Ledger,
    private readonly objects: ObjectSet,
    private readonly descriptors: Descriptors,
  ) {}

  heap(table: TableDefinition): Heap {
    return remember(this.#heaps, table, () => {
      const { name, toast, options } = table;
      const indexes = this.objects.indexesOf(table.oid);
      const keys = indexes
        .filter(({ unique, predicate, columns }) => unique && !predicate && columns.every(({ attnum }) => attnum > 0))
        .flatMap(({ columns, keyCount }) => columns.slice(0, keyCount).map(({ attnum }) => attnum));
      const positions = (attnums: readonly number[]): number[] => [...new Set(attnums)].map((attnum) => attnum - 1);
      const files = filesIn(this.home, table);
      return this.storage.heap({
        ...files,
        // As in PostgreSQL 15, a materialized view takes no part in the checks of SERIALIZABLE.
        lockedAs: files.temporary || table.materialized ? undefined : relationKey(files.node.database, table.oid),
        name,
        columns: table.columns.map((column) => ({
          ...this.descriptors.column(column),
          storage: column.storage,
          compression: column.compression,
        })),
        fillFactor: fillFactorOf(options),
        indexedColumns: positions(indexes.flatMap((index) => columnsReadBy(index, table))),
        keyColumns: positions(keys),
        activity: this.ledger.entry(table.oid).activity,
        decodedAs:
          isUserOid(table.oid) && !files.temporary && !files.unlogged ? decodedAs(this.objects, table) : undefined,
        toast: toast && {
          activity: this.ledger.entry(toast.oid, table.oid).activity,
          indexActivity: this.ledger.entry(toast.indexOid, table.oid).activity,
          oid: toast.oid,
          node: { ...files.node, relation: toast.file },
          indexNode: { ...files.node, relation: toast.indexFile },
        },
      });
    });
  }

  index(index: IndexDefinition): IndexFile {
    return remember(this.#indexes, index, () => {
      const { name, keyCount, unique, nullsNotDistinct, options } = index;
      const columns = index.columns.map(({ type, collation, descending, nullsFirst }) => ({
        type: this.descriptors.type(type),
        collation: collation === INVALID_OID ? undefined : this.descriptors.collation(collation),
        descending,
        nullsFirst,
      }));
      const files = filesIn(this.home, index);
      const { database } = files.node;
      const lockedAs =
        files.temporary || this.objects.get(index.table, 'table').materialized
          ? undefined
          : { index: relationKey(database, index.oid), table: relationKey(database, index.table) };
      return this.storage.index(this.descriptors.indexMethod(index), {
        ...files,
        activity: this.ledger.entry(index.oid).activity,
        lockedAs,
        name,
        columns,
        keyCount,
        unique,
        nullsNotDistinct,
        classes: this.descriptors.keyClasses(index),
        options,
      });
    });
  }

  sequence(sequence: SequenceDefinition): Sequence {
    return this.storage.sequence({
      ...filesIn(this.home, sequence),
      activity: this.ledger.entry(sequence.oid).activity,
    });
  }
}
