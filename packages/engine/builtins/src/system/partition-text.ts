/** Partition keys and bounds as SQL. */
import { constant, deparse, loadTree } from '@quintet/analyzer';
import {
  partitionAncestors,
  type PartitionBound,
  type PartitionKey,
  type RangeEnd,
  type RangeLimit,
  type Relation,
} from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { baseType, type Datum, NO_TYPMOD, quoteIdentifier, quoteLiteral, TypeOid, type Value } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';

function tableWithOid(oid: Oid, { catalog }: SessionEnvironment): Relation | undefined {
  return catalog.objects.find(oid)?.kind === 'table' ? catalog.relation(oid) : undefined;
}

/** With `bare`, an expression that is no call gets no parentheses beyond its own. */
function keyText(table: Relation, { attnum, expression }: PartitionKey, env: SessionEnvironment, bare = false): string {
  const names = table.columns.map(({ name }) => name);
  if (expression === undefined) return quoteIdentifier(names[attnum - 1]!);
  const node = loadTree(env.catalog, expression);
  const text = deparse({ catalog: env.catalog, environment: env }, node, names);
  const isCall =
    node.kind === 'call'
      ? !node.operator && !node.cast
      : ['coalesce', 'nullif', 'greatest', 'least'].includes(node.kind);
  return isCall || bare ? text : `(${text})`;
}

export function partitionKeyText(oid: Oid, env: SessionEnvironment): string | null {
  const { catalog } = env;
  const table = tableWithOid(oid, env);
  if (!table?.partitioning) return null;
  const definitions = catalog.objects.get(oid, 'table').partitionKey!.columns;
  const keys = table.partitioning.keys.map((key, position) => {
    const natural = key.expression === undefined ? table.columns[key.attnum - 1]! : loadTree(catalog, key.expression);
    const collation = key.collation !== natural.collation && `COLLATE ${catalog.collationName(key.collation)}`;
    return [keyText(table, key, env), collation, definitions[position]!.operatorClass].filter(Boolean).join(' ');
  });
  return `${table.partitioning.strategy.toUpperCase()} (${keys.join(', ')})`;
}

/** Without a cast, and in quotes unless it would be read back as its type anyway. */
function literal({ dataType }: PartitionKey, value: Value, env: SessionEnvironment): string {
  if (value === null || typeof value === 'boolean') return value === null ? 'NULL' : String(value);
  const text = dataType.format(value, env);
  const isBare =
    dataType.oid === TypeOid.int4 ? /^\d/.test(text) : dataType.oid === TypeOid.numeric && /^\d.*\./.test(text);
  return isBare ? text : quoteLiteral(text);
}

function boundIn(parent: Relation, partition: Oid): PartitionBound<Datum> {
  return parent.partitioning!.partitions.find(({ oid }) => oid === partition)!.bound;
}

export function partitionBoundText(oid: Oid, env: SessionEnvironment): string | null {
  const parentOid = tableWithOid(oid, env)?.partitionOf;
  if (!parentOid) return null;
  const parent = env.catalog.relation(parentOid);
  const { keys } = parent.partitioning!;
  const bound = boundIn(parent, oid);
  const end = (limits: RangeEnd): string =>
    limits
      .map((limit, key) =>
        typeof limit === 'string' ? `${limit.toUpperCase()}VALUE` : literal(keys[key]!, limit.value, env),
      )
      .join(', ');
  switch (bound.kind) {
    case 'default':
      return 'DEFAULT';
    case 'hash':
      return `FOR VALUES WITH (modulus ${bound.modulus}, remainder ${bound.remainder})`;
    case 'list':
      return `FOR VALUES IN (${bound.values.map((value) => literal(keys[0]!, value, env)).join(', ')})`;
    case 'range':
      return `FOR VALUES FROM (${end(bound.from)}) TO (${end(bound.to)})`;
  }
}

function joined(word: 'AND' | 'OR', conditions: readonly string[]): string {
  return conditions.length === 1 ? conditions[0]! : `(${conditions.join(` ${word} `)})`;
}

/** The conditions under which one partitioned table routes a row to one of its partitions. */
class BoundConditions {
  readonly #keys: readonly PartitionKey[];
  readonly #names: readonly string[];

  constructor(
    private readonly parent: Relation,
    private readonly env: SessionEnvironment,
  ) {
    this.#keys = parent.partitioning!.keys;
    this.#names = this.#keys.map((key) => keyText(parent, key, env, true));
  }

  of(bound: PartitionBound<Datum>): string[] {
    const notNull = this.#names.map((name) => `(${name} IS NOT NULL)`);
    if (bound.kind === 'hash')
      return [
        `satisfies_hash_partition('${this.parent.oid}'::oid, ${bound.modulus}, ${bound.remainder}, ${this.#names.join(', ')})`,
      ];
    if (bound.kind === 'list') return this.#list(bound.values);
    if (bound.kind === 'range') return [...notNull, ...this.#range(bound.from, bound.to)];

    const { partitions, ranges } = this.parent.partitioning!;
    if (partitions.length === 1) return [];
    const values = partitions.flatMap((each) => (each.bound.kind === 'list' ? each.bound.values : []));
    const stretches = ranges.map((each) =>
      joined('AND', this.#range(each.bound.from, each.bound.to)).replace('()', 'true'),
    );
    const taken = ranges.length > 0 ? [...notNull, joined('OR', stretches)] : this.#list(this.#inOrder(values));
    return [`(NOT ${joined('AND', taken)})`];
  }

  #inOrder(values: readonly Value[]): Value[] {
    const sorted = values.filter((value) => value !== null).sort((a, b) => this.parent.partitioning!.compare(0, a, b));
    return values.includes(null) ? [...sorted, null] : sorted;
  }

  #value(key: number, value: Datum): string {
    const { catalog } = this.env;
    const { type, collation } = this.#keys[key]!;
    return deparse({ catalog, environment: this.env }, constant({ type, typmod: NO_TYPMOD, collation }, value), []);
  }

  #list(values: readonly Value[]): string[] {
    const [name] = this.#names;
    const present = values.filter((value) => value !== null).map((value) => this.#value(0, value));
    const isArray = baseType(this.#keys[0]!.dataType).kind === 'array';
    const equalities =
      present.length > 1 && !isArray
        ? [`(${name} = ANY (ARRAY[${present.join(', ')}]))`]
        : present.map((value) => `(${name} = ${value})`);
    if (values.includes(null)) return [joined('OR', [`(${name} IS NULL)`, ...equalities])];
    return [`(${name} IS NOT NULL)`, joined('OR', equalities)];
  }

  /** The keys that both ends agree on are fixed. For the others, each end is a comparison of rows, spelled out. */
  #range(from: RangeEnd, to: RangeEnd): string[] {
    const compare = (key: number, operator: string, limit: RangeLimit<Datum>): string =>
      `(${this.#names[key]} ${operator} ${this.#value(key, (limit as { value: Datum }).value)})`;
    const differing = from.findIndex((lower, key) => {
      const upper = to[key]!;
      return (
        typeof lower === 'string' ||
        typeof upper === 'string' ||
        this.parent.partitioning!.compare(key, lower.value, upper.value) !== 0
      );
    });
    const side = (end: RangeEnd, operator: '<' | '>', outwards: 'min' | 'max'): string[] => {
      const arms: string[] = [];
      for (let key = differing; key < end.length && typeof end[key] !== 'string'; key++) {
        const inclusive = (end[key + 1] ?? 'min') === outwards;
        const before = end.slice(differing, key).map((limit, offset) => compare(differing + offset, '=', limit));
        arms.push(joined('AND', [...before, compare(key, inclusive ? `${operator}=` : operator, end[key]!)]));
      }
      return arms.length > 0 ? [joined('OR', arms)] : [];
    };
    const fixed = from.slice(0, differing).map((limit, key) => compare(key, '=', limit));
    return [...fixed, ...side(from, '>', 'min'), ...side(to, '<', 'max')];
  }
}

/** The condition that a partition's rows meet, with those of the partitions above it. */
export function partitionConstraintText(oid: Oid, env: SessionEnvironment): string | null {
  const table = tableWithOid(oid, env);
  const ancestors = table ? partitionAncestors(env.catalog, table) : [];
  const conditions = ancestors
    .map((parent, level) => new BoundConditions(parent, env).of(boundIn(parent, ancestors[level - 1]?.oid ?? oid)))
    .reverse()
    .flat();
  return conditions.length > 0 ? joined('AND', conditions) : null;
}
