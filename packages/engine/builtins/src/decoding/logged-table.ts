/** A table as the log describes it, whatever has become of it since. */
import { type PartialRow, TupleLayout } from '@quintet/access';
import type { Excerpt, Scope, SessionCatalog, TableDefinition } from '@quintet/catalog';
import { decodeToastPointer, HeapTuple, type Page, VARLENA_HEADER_SIZE } from '@quintet/format';
import type { Oid } from '@quintet/runtime';
import { type DataType, viewOf } from '@quintet/types';

const COMPRESSED_TAG = 2;
const UNLOGGED_HEADER = Buffer.alloc(HeapTuple.body);

export interface LoggedColumn {
  readonly name: string;
  readonly attnum: number;
  readonly type: DataType;
  readonly typmod: number;
  readonly generated: boolean;
}

export interface TableShape {
  readonly definition: TableDefinition;
  readonly schema: string;
  /** Without those that were dropped. */
  readonly columns: readonly LoggedColumn[];
}

/** The chunks of the values that rows yet to come will point to, by the values' ids. */
export type ToastChunks = Map<number, Buffer[]>;

export function tupleWith(body: Buffer): Page {
  const bytes = Buffer.concat([UNLOGGED_HEADER, body]);
  return { bytes, view: viewOf(bytes) };
}

export class LoggedTable {
  readonly excerpt: Excerpt;
  readonly scope: Scope;
  readonly shape: TableShape;
  readonly #layout: TupleLayout;

  constructor(
    readonly text: string,
    catalog: SessionCatalog,
  ) {
    this.excerpt = JSON.parse(text) as Excerpt;
    this.scope = catalog.scopeWith(this.excerpt.definitions);
    this.shape = this.shapeOf(this.excerpt.lineage[0]!.oid);
    const columns = this.shape.definition.columns.map((column) => this.scope.descriptors.column(column));
    this.#layout = new TupleLayout('heap', columns);
  }

  /** Of the table or one of its ancestors. */
  shapeOf(oid: Oid): TableShape {
    const { objects, descriptors } = this.scope;
    const definition = objects.get(oid, 'table');
    return {
      definition,
      schema: objects.get(definition.namespace, 'schema').name,
      columns: definition.columns.filter(({ dropped }) => !dropped).map((column) => descriptors.column(column)),
    };
  }

  /** Takes the values that it uses out of `chunks`. */
  read(body: Buffer, chunks: ToastChunks): PartialRow {
    const layout = this.#layout;
    const tuple = tupleWith(body);
    const positions = layout.locate(tuple, 0);
    const external = layout.allColumns.filter((column) => positions.isExternal(column, layout.disks[column]!));
    if (external.length === 0) return layout.reader()(tuple.bytes, tuple.view, 0);

    const parts = layout.allColumns.map((column) => positions.stored(column));
    for (const column of external) parts[column] = takeValue(parts[column]!, chunks);
    const { bytes, length } = layout.assemble(parts);
    // The tuple is overwritten by the next that is formed, and some values are windows on their bytes.
    const own = Buffer.from(bytes.subarray(0, length));
    const row = layout.reader()(own, viewOf(own), 0);
    return row.map((value, column) => (external.includes(column) && !parts[column] ? undefined : value));
  }
}

function takeValue(pointer: Buffer, chunks: ToastChunks): Buffer | null {
  const { valueId, rawSize, storedSize } = decodeToastPointer(pointer, 0);
  const found = chunks.get(valueId);
  if (!found) return null;
  chunks.delete(valueId);
  const value = Buffer.concat([Buffer.alloc(VARLENA_HEADER_SIZE), ...found]);
  value.writeUInt32LE(value.length * 4 + (storedSize < rawSize ? COMPRESSED_TAG : 0));
  return value;
}
