/** Functions that look objects up. Given an OID that names nothing, most return null, since DDL may race a query. */
import { readableTypeName } from '@quintet/analyzer';
import {
  catalogOid,
  commentsOn,
  DEFAULT_PARSER_OID,
  definesType,
  TEMPLATE_OIDS,
  operatorClassesOf,
  type Definition,
  type NameClass,
} from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { type ArrayValue, clipToBytes, MAX_NAME_BYTES, TypeOid } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { isFirstOnPath, RELATION_NAMING } from './object-names.ts';

function formatType(oid: Oid | null, typmod: number | null, { catalog }: SessionEnvironment): string | null {
  if (oid === null) return null;
  const type = catalog.typeWithOid(oid);
  if (!type) return oid === INVALID_OID ? '-' : '???';
  return typmod === null ? type.displayName() : readableTypeName(type, typmod);
}

function visibility(
  nameClass: NameClass,
  find: (oid: Oid, env: SessionEnvironment) => Pick<Definition, 'namespace' | 'name'> | undefined,
): (oid: Oid, env: SessionEnvironment) => boolean | null {
  return (oid, env) => {
    const object = find(oid, env);
    return object ? env.catalog.path.isVisible(nameClass, object.namespace, object.name) : null;
  };
}

function description(
  oid: Oid,
  attnum: number,
  catalogName: string | undefined,
  env: SessionEnvironment,
): string | null {
  const { objects } = env.catalog;
  const owner =
    catalogName === 'pg_largeobject'
      ? objects.named('large object comment', INVALID_OID, String(oid))
      : objects.ownerOf(oid);
  const comment = owner && commentsOn(owner).find((each) => each.oid === oid && each.attnum === attnum);
  return comment && (catalogName === undefined || catalogOid(catalogName) === comment.catalog) ? comment.text : null;
}

function serialSequence(tableName: string, columnName: string, env: SessionEnvironment): string | null {
  const { catalog } = env;
  const table = catalog.relation(RELATION_NAMING.find(tableName, env));
  const column = table.columns.find(({ name, dropped }) => name === columnName && !dropped);
  if (!column)
    throw new SqlError('undefined_column', `column "${columnName}" of relation "${table.name}" does not exist`);
  const sequence = catalog.objects.sequencesOf(table.oid).find(({ owner }) => owner!.attnum === column.attnum);
  return sequence ? catalog.path.qualifiedName(sequence.namespace, sequence.name) : null;
}

export const CATALOG_FUNCTIONS: Family = [
  fn('format_type(oid, int4)', formatType),
  fn(
    'pg_get_userbyid(oid)',
    (oid: Oid, env: SessionEnvironment) => env.catalog.rights.of(oid).definition?.name ?? `unknown (OID=${oid})`,
  ),
  fn('oidvectortypes(oidvector)', ({ elements }: ArrayValue, env: SessionEnvironment) =>
    elements.map((oid) => formatType(oid as Oid, null, env)).join(', '),
  ),
  fn(
    'nameconcatoid(name, oid)',
    (name: string, oid: Oid) => `${clipToBytes(name, MAX_NAME_BYTES - `_${oid}`.length)}_${oid}`,
  ),
  fn('pg_get_replica_identity_index(regclass)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const table = catalog.objects.find(oid);
    if (table?.kind !== 'table' || typeof table.replicaIdentity === 'string') return null;
    return table.replicaIdentity ?? catalog.relation(oid).indexes.find(({ primary }) => primary)?.oid ?? null;
  }),
  fn('pg_get_serial_sequence(text, text)', serialSequence),
  fn(
    'pg_collation_for(any)',
    perCall(({ collation, argumentTypes: [type] }) => (_value: unknown, { catalog }: SessionEnvironment) => {
      if (type!.collation === INVALID_OID && type!.oid !== TypeOid.unknown) {
        throw new SqlError('datatype_mismatch', `collations are not supported by type ${type!.displayName()}`);
      }
      const definition = collation && catalog.objects.get(collation.oid, 'collation');
      return definition ? catalog.path.displayName('collation', definition.namespace, definition.name) : null;
    }),
  ),

  fn(
    'pg_table_is_visible(oid)',
    visibility('relation', (oid, { catalog }) => catalog.relationName(oid)),
  ),
  fn(
    'pg_type_is_visible(oid)',
    visibility('type', (oid, { catalog }) => {
      const owner = catalog.objects.ownerOf(oid);
      return owner && definesType(owner) ? owner : catalog.typeWithOid(oid);
    }),
  ),
  fn(
    'pg_collation_is_visible(oid)',
    visibility('collation', (oid, { catalog }) => catalog.objects.find(oid)),
  ),
  fn(
    'pg_ts_config_is_visible(oid)',
    visibility('text search configuration', (oid, { catalog }) => catalog.objects.find(oid)),
  ),
  fn(
    'pg_ts_dict_is_visible(oid)',
    visibility('text search dictionary', (oid, { catalog }) => catalog.objects.find(oid)),
  ),
  fn('pg_function_is_visible(oid)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const routine = catalog.routineWithOid(oid);
    return routine ? isFirstOnPath(routine, catalog.findRoutines({ name: routine.name })) : null;
  }),
  fn('pg_opclass_is_visible(oid)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const found = operatorClassesOf(catalog).find((each) => each.oid === oid);
    return found ? catalog.path.effective.includes(found.namespace) : null;
  }),
  fn('pg_opfamily_is_visible(oid)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const found = operatorClassesOf(catalog).find(({ family }) => family === oid);
    return found ? catalog.path.effective.includes(found.namespace) : null;
  }),
  fn('pg_ts_parser_is_visible(oid)', (oid: Oid) => oid === DEFAULT_PARSER_OID || null),
  fn('pg_ts_template_is_visible(oid)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const name = Object.entries(TEMPLATE_OIDS).find(([, each]) => each === oid)?.[0];
    const extension = catalog.objects.all('extension').find((each) => each.name === name);
    return name ? !extension || catalog.path.effective.includes(extension.namespace) : null;
  }),
  // `pg_conversion` is empty.
  fn('pg_conversion_is_visible(oid)', () => null),
  fn('pg_operator_is_visible(oid)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const operator = catalog.allOperators().find((each) => each.oid === oid);
    return operator ? isFirstOnPath(operator, catalog.findOperators({ name: operator.name })) : null;
  }),
  fn('obj_description(oid)', (oid: Oid, env: SessionEnvironment) => description(oid, 0, undefined, env)),
  fn(
    ['obj_description(oid, name)', 'shobj_description(oid, name)'],
    (oid: Oid, catalogName: string, env: SessionEnvironment) => description(oid, 0, catalogName, env),
  ),
  fn('col_description(oid, int4)', (oid: Oid, attnum: number, env: SessionEnvironment) =>
    description(oid, attnum, 'pg_class', env),
  ),

  // Nothing is published, but psql asks.
  fn('pg_relation_is_publishable(regclass)', (oid: Oid, { catalog }: SessionEnvironment) => {
    const definition = catalog.objects.find(oid);
    return definition ? definition.kind === 'table' && !definition.temporary : null;
  }),
];
