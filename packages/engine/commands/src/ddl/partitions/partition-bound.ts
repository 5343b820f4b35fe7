/** FOR VALUES: reading a partition's bound, and checking that no sibling takes any of its keys. */
import { bodyOf, stringsOf, type Syntax } from '@quintet/analyzer';
import {
  mapBound,
  packDatum,
  type Partition,
  type PartitionBound,
  type Partitioning,
  type RangeEnd,
  type RangeLimit,
  type TableDefinition,
} from '@quintet/catalog';
import { SqlError, type Task } from '@quintet/runtime';
import type { Datum, Value } from '@quintet/types';
import { analyzeOver, evaluator } from '../expressions.ts';
import { invalidDefinition } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';

function invalidBound(message: string, detail?: string): SqlError {
  return new SqlError('invalid_object_definition', message, { detail });
}

function* valueOf(change: SchemaChange, parent: TableDefinition, key: number, syntax: Syntax.Node): Task<Value> {
  const { attnum, type, typmod } = parent.partitionKey!.columns[key]!;
  const name = parent.columns[attnum - 1]?.name ?? 'expr';
  const expression = analyzeOver(change, syntax, 'partition bound', undefined, { name, type, typmod });
  return (yield* evaluator(change.env, [expression])([]))[0]!;
}

function* rangeEnd(change: SchemaChange, parent: TableDefinition, nodes: readonly Syntax.Node[]): Task<RangeEnd> {
  const limits: RangeLimit<Datum>[] = [];
  for (const [key, node] of nodes.entries()) {
    const word = stringsOf(bodyOf(node, 'ColumnRef')?.fields).join('.');
    if (word === 'minvalue' || word === 'maxvalue') limits.push(word === 'minvalue' ? 'min' : 'max');
    else {
      const value = yield* valueOf(change, parent, key, node);
      if (value === null) throw invalidBound('cannot specify NULL in range bound');
      limits.push({ value });
    }
  }
  const open = limits.find((limit) => typeof limit === 'string');
  if (!open || limits.slice(limits.indexOf(open)).every((limit) => limit === open)) return limits;
  const word = `${open.toUpperCase()}VALUE`;
  throw new SqlError('datatype_mismatch', `every bound following ${word} must also be ${word}`);
}

function* boundOf(
  change: SchemaChange,
  parent: TableDefinition,
  partitioning: Partitioning,
  syntax: Syntax.PartitionBoundSpec,
): Task<PartitionBound<Datum>> {
  const { strategy, keys } = partitioning;
  if (syntax.is_default) {
    if (strategy === 'hash') throw invalidDefinition('a hash-partitioned table may not have a default partition');
    return { kind: 'default' };
  }
  if (syntax.strategy !== strategy[0])
    throw invalidDefinition(`invalid bound specification for a ${strategy} partition`);
  if (strategy === 'hash') {
    const { modulus = 0, remainder = 0 } = syntax;
    if (modulus <= 0) throw invalidDefinition('modulus for hash partition must be an integer value greater than zero');
    if (remainder >= modulus) throw invalidDefinition('remainder for hash partition must be less than modulus');
    return { kind: 'hash', modulus, remainder };
  }
  if (strategy === 'list') {
    const values = new Map<string | null, Value>();
    for (const node of syntax.listdatums!) {
      const value = yield* valueOf(change, parent, 0, node);
      values.set(value === null ? null : packDatum(keys[0]!.dataType, value), value);
    }
    return { kind: 'list', values: [...values.values()] };
  }
  const { lowerdatums = [], upperdatums = [] } = syntax;
  for (const [word, nodes] of [['FROM', lowerdatums] as const, ['TO', upperdatums] as const]) {
    if (nodes.length !== keys.length)
      throw invalidDefinition(`${word} must specify exactly one value per partitioning column`);
  }
  return {
    kind: 'range',
    from: yield* rangeEnd(change, parent, lowerdatums),
    to: yield* rangeEnd(change, parent, upperdatums),
  };
}

/** The partition that has some of the bound's keys already. */
function rivalOf(partitioning: Partitioning, bound: PartitionBound<Datum>, name: string): Partition | undefined {
  switch (bound.kind) {
    case 'default':
      return partitioning.default;
    case 'list':
      return bound.values.map((value) => partitioning.route([value])).find((each) => each !== partitioning.default);
    case 'range': {
      if (partitioning.compareEnds(bound.from, bound.to) >= 0)
        throw invalidBound(`empty range bound specified for partition "${name}"`);
      const next = partitioning.ranges[partitioning.firstRangeAbove(bound.from)];
      return next && partitioning.compareEnds(next.bound.from, bound.to) < 0 ? next : undefined;
    }
    case 'hash': {
      const rivals = partitioning.partitions.filter(({ bound: other }) => {
        if (other.kind !== 'hash') return false;
        const smaller = Math.min(other.modulus, bound.modulus);
        if (Math.max(other.modulus, bound.modulus) % smaller === 0)
          return other.remainder % smaller === bound.remainder % smaller;
        throw invalidBound('every hash partition modulus must be a factor of the next larger modulus');
      });
      return rivals[0];
    }
  }
}

/** For a new partition called `name`. The parent's lock must keep other new partitions out. */
export function* readBound(
  change: SchemaChange,
  parent: TableDefinition,
  name: string,
  syntax: Syntax.PartitionBoundSpec,
): Task<PartitionBound> {
  const partitioning = change.catalog.relation(parent.oid).partitioning!;
  const bound = yield* boundOf(change, parent, partitioning, syntax);
  const rival = rivalOf(partitioning, bound, name);
  if (!rival) return mapBound(bound, (value, key) => packDatum(partitioning.keys[key]!.dataType, value));
  const clash = bound.kind === 'default' ? 'conflicts with existing default' : 'would overlap';
  throw invalidBound(`partition "${name}" ${clash} partition "${change.table(rival.oid).name}"`);
}
