/** Functions that show how partitioned tables and their indexes are put together. */
import { hashOfKeys, type ObjectSet } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import type { ArrayValue, DataType, Row, Value } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { partitionConstraintText, partitionKeyText } from './partition-text.ts';

interface TreeNode {
  readonly parent: Oid | undefined;
  readonly isLeaf: boolean;
}

/** Undefined for a relation that neither is a partition nor has any. */
function nodeOf(objects: ObjectSet, oid: Oid): TreeNode | undefined {
  const found = objects.find(oid);
  if (found?.kind !== 'table' && found?.kind !== 'index') return undefined;
  const parent = found.kind === 'index' ? found.parent : found.bound && found.parents![0];
  const isLeaf = !objects.get(found.kind === 'index' ? found.table : oid, 'table').partitionKey;
  return parent || !isLeaf ? { parent, isLeaf } : undefined;
}

function ancestors(oid: Oid | undefined, env: SessionEnvironment): Oid[] {
  const node = oid && nodeOf(env.catalog.objects, oid);
  return node ? [oid, ...ancestors(node.parent, env)] : [];
}

function tree(root: Oid, { catalog: { objects } }: SessionEnvironment): Row[] {
  const levels = new Map(nodeOf(objects, root) && [[root, 0]]);
  for (const [oid, level] of levels)
    for (const child of [
      ...objects.childrenOf(oid).filter(({ detaching }) => !detaching),
      ...objects.indexPartsOf(oid),
    ])
      levels.set(child.oid, level + 1);
  return Array.from(levels, ([oid, level]) => {
    const { parent = null, isLeaf } = nodeOf(objects, oid)!;
    return [oid, parent, isLeaf, level];
  });
}

function satisfiesHash(given: readonly DataType[], spread: boolean) {
  return (
    oid: Oid | null,
    modulus: number | null,
    remainder: number | null,
    rest: Value[],
    { catalog }: SessionEnvironment,
  ): boolean => {
    const invalid = (message: string): SqlError => new SqlError('invalid_parameter_value', message);
    if (oid === null || modulus === null || remainder === null) return false;
    if (modulus <= 0) throw invalid('modulus for hash partition must be an integer value greater than zero');
    if (remainder < 0)
      throw invalid('remainder for hash partition must be an integer value greater than or equal to zero');
    if (remainder >= modulus) throw invalid('remainder for hash partition must be less than modulus');
    if (!catalog.relationName(oid)) throw new SqlError('internal_error', `could not open relation with OID ${oid}`);
    const { name, partitioning } = catalog.relation(oid);
    if (partitioning?.strategy !== 'hash') throw invalid(`"${name}" is not a hash partitioned table`);
    const values = spread ? ((rest[0] as ArrayValue | null)?.elements ?? []) : rest;
    const types = partitioning.keys.map(({ dataType }) => dataType);
    if (values.length !== types.length)
      throw invalid(
        `number of partitioning columns (${types.length}) does not match number of partition keys provided (${values.length})`,
      );
    for (const [key, type] of types.entries()) {
      const other = spread ? given[0]!.element! : given[key]!;
      if (other.oid === type.oid || catalog.findCast(other.oid, type.oid)?.method === 'relabel') continue;
      throw invalid(
        `column ${key + 1} of the partition key has type ${type.displayName()}, but supplied value is of type ${other.displayName()}`,
      );
    }
    return hashOfKeys(types, values) % BigInt(modulus) === BigInt(remainder);
  };
}

export const PARTITION_FUNCTIONS: Family = [
  fn('pg_get_partkeydef(oid)', partitionKeyText),
  fn('pg_get_partition_constraintdef(oid)', partitionConstraintText),
  fn('pg_partition_ancestors(regclass)', ancestors),
  fn('pg_partition_root(regclass)', (oid: Oid, env: SessionEnvironment) => ancestors(oid, env).at(-1) ?? null),
  fn(
    'pg_partition_tree(regclass)',
    perCall(
      ({ resultFields }) =>
        (root: Oid, env: SessionEnvironment) =>
          tree(root, env).map((values) => ({ fields: resultFields!, values })),
    ),
  ),
  fn(
    'satisfies_hash_partition(oid, int4, int4, any)',
    perCall(({ argumentTypes, spread }) => satisfiesHash(argumentTypes.slice(3), spread)),
  ),
];
