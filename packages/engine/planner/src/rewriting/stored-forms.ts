/**
 * Some functions want a column as it lies in its tuple: `pg_column_size` to measure it, and `substr` so as to fetch only
 * the TOAST chunks that it needs. A scan gives decoded values, so such a call reads a hidden column instead.
 */
import {
  type ColumnId,
  columnReference,
  type Expression,
  type FromItem,
  mapChildren,
  mapQuery,
  plainType,
  type Query,
  type RelationSource,
  sourcesOf,
  storedFormAttnum,
} from '@quintet/analyzer';
import { TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';

const BYTES = plainType(TypeOid.bytea);

function isRelabelled(node: Expression): boolean {
  return node.kind === 'conversion' && node.method === 'relabel';
}

class StoredForms {
  readonly #owners = new Map<ColumnId, RelationSource>();
  /** By the id of each column that is wanted so, the id of its stored form. */
  readonly added = new Map<ColumnId, ColumnId>();

  constructor(
    private readonly planning: Planning,
    query: Query,
  ) {
    for (const source of sourcesOf(query.from)) {
      if (source.kind !== 'relation' || planning.catalog.relation(source.relation).kind !== 'table') continue;
      if (query.kind !== 'select' && source.columns === query.target.columns) continue;
      for (const { id, attnum } of source.columns) if (attnum > 0) this.#owners.set(id, source);
    }
  }

  /** With `slices`, it also takes the calls for which the stored form is only a shortcut. */
  rewrite(node: Expression, slices: boolean): Expression {
    const routine = node.kind === 'call' ? this.planning.catalog.routine(node.routine) : undefined;
    const variant = routine?.kind === 'function' ? routine.onStoredForm : undefined;
    const [subject, ...rest] = node.args;
    if (
      node.kind !== 'call' ||
      !variant ||
      node.stored ||
      (variant.isShortcut && !slices) ||
      !this.#isStored(subject!, variant.isShortcut)
    ) {
      return mapChildren(node, (child) => this.rewrite(child, slices));
    }
    return {
      ...node,
      stored: true,
      args: [this.#storedFormOf(subject!), ...rest.map((each) => this.rewrite(each, slices))],
    };
  }

  /** A source lists the hidden columns that are read from it. */
  extend(item: FromItem): FromItem {
    if (item.kind === 'join') return { ...item, left: this.extend(item.left), right: this.extend(item.right) };
    if (item.kind !== 'relation') return item;
    const hidden = item.columns
      .filter(({ id }) => this.added.has(id))
      .map(({ id, name, attnum }) => ({ ...BYTES, id: this.added.get(id)!, name, attnum: storedFormAttnum(attnum) }));
    return hidden.length === 0 ? item : { ...item, columns: [...item.columns, ...hidden] };
  }

  #isStored(node: Expression, onlyIfToasted: boolean): boolean {
    const { catalog } = this.planning;
    if (isRelabelled(node) || node.kind === 'coalesce')
      return node.args.every((each) => this.#isStored(each, onlyIfToasted));
    const owner =
      node.kind === 'column' && catalog.type(node.type).disk.length < 0 ? this.#owners.get(node.id) : undefined;
    return owner !== undefined && (!onlyIfToasted || catalog.mayHaveToastedValues(owner.relation));
  }

  #storedFormOf(node: Expression): Expression {
    if (isRelabelled(node)) return this.#storedFormOf(node.args[0]!);
    if (node.kind !== 'column') return { ...node, ...BYTES, args: node.args.map((each) => this.#storedFormOf(each)) };
    if (!this.added.has(node.id)) this.added.set(node.id, this.planning.newId());
    return columnReference({ ...BYTES, id: this.added.get(node.id)! });
  }
}

export function readStoredForms<Q extends Query>(planning: Planning, original: Q): Q {
  const forms = new StoredForms(planning, original);
  let query: Query = mapQuery(
    original,
    (expression) => forms.rewrite(expression, false),
    (nested) => nested,
  );
  if (query.kind === 'select') {
    // Conditions and sort keys stay as they are written, so that an index on the same expression can serve them.
    const keys = new Set([...query.orderBy, ...(query.distinct ?? [])].map(({ target }) => target));
    const targets = query.targets.map((target, index) =>
      keys.has(index) ? target : { ...target, expression: forms.rewrite(target.expression, true) },
    );
    query = { ...query, targets };
  }
  return forms.added.size === 0 ? original : { ...(query as Q), from: query.from.map((item) => forms.extend(item)) };
}
