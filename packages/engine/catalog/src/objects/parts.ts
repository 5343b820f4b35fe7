/** The parts of a definition that PostgreSQL's catalogs show as objects of their own. */
import type { Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import { catalogOid } from '../built-in/built-in-objects.ts';
import { type Definition, isRelation, liveColumns } from './definitions.ts';

/** A relation that has pages. */
export interface StoredFile {
  readonly oid: Oid;
  readonly name: string;
  readonly namespace: Oid;
  readonly file: Oid;
  readonly tablespace?: Oid | undefined;
  readonly temporary: boolean;
  readonly unlogged?: boolean | undefined;
}

/** The relation itself, and after a table its TOAST table and that one's index. */
export function storedFilesOf(definition: Definition): StoredFile[] {
  if (!('file' in definition)) return [];
  if (definition.kind !== 'table' || !definition.toast) return [definition];
  const { oid, file, indexOid, indexFile } = definition.toast;
  const toast = {
    oid,
    file,
    name: `pg_toast_${definition.oid}`,
    namespace: NamespaceOid.pg_toast,
    tablespace: definition.tablespace,
    temporary: definition.temporary,
    unlogged: definition.unlogged,
  };
  return [definition, toast, { ...toast, oid: indexOid, file: indexFile, name: `${toast.name}_index` }];
}

const CATALOG_NAMES: Partial<Record<Definition['kind'], string>> = {
  'text search configuration': 'pg_ts_config',
  'text search dictionary': 'pg_ts_dict',
  tablespace: 'pg_tablespace',
  database: 'pg_database',
  schema: 'pg_namespace',
  collation: 'pg_collation',
  extension: 'pg_extension',
  function: 'pg_proc',
  procedure: 'pg_proc',
  aggregate: 'pg_proc',
  operator: 'pg_operator',
  cast: 'pg_cast',
  'foreign-data wrapper': 'pg_foreign_data_wrapper',
  server: 'pg_foreign_server',
  'user mapping': 'pg_user_mapping',
  'statistics object': 'pg_statistic_ext',
  'large object comment': 'pg_largeobject',
  publication: 'pg_publication',
  'published table': 'pg_publication_rel',
  'published schema': 'pg_publication_namespace',
  trigger: 'pg_trigger',
  rule: 'pg_rewrite',
  role: 'pg_authid',
  policy: 'pg_policy',
  'default privileges': 'pg_default_acl',
};

/** The catalog that has a row for `oid`, which is that of `owner` or of one of its parts. */
export function catalogHolding(owner: Definition, oid: Oid): Oid {
  const { kind } = owner;
  if (kind === 'trigger' && oid !== owner.oid) return catalogOid('pg_constraint')!;
  if (CATALOG_NAMES[kind]) return catalogOid(CATALOG_NAMES[kind])!;
  if (isRelation(owner) && [owner, ...storedFilesOf(owner)].some((each) => each.oid === oid))
    return catalogOid('pg_class')!;
  if (
    kind === 'index' ||
    kind === 'foreign key' ||
    ('checks' in owner && owner.checks.some((check) => check.oid === oid))
  ) {
    return catalogOid('pg_constraint')!;
  }
  const isDefault = 'rowType' in owner && owner.columns.some((column) => column.default?.oid === oid);
  return catalogOid(isDefault ? 'pg_attrdef' : 'pg_type')!;
}

export interface Comment {
  readonly oid: Oid;
  readonly attnum: number;
  readonly catalog: Oid;
  readonly text: string;
}

export function commentsOn(definition: Definition): Comment[] {
  const { kind, name, comment: own } = definition;
  const subject =
    kind === 'composite type'
      ? definition.rowType
      : kind === 'large object comment'
        ? (Number(name) as Oid)
        : definition.oid;
  const parts: { oid: Oid; attnum?: number; comment?: string }[] = [{ oid: subject, comment: own }];
  if ('rowType' in definition)
    parts.push(...liveColumns(definition).map((column) => ({ ...column, oid: definition.oid })));
  if ('checks' in definition) parts.push(...definition.checks);
  if ('constraint' in definition && definition.constraint) parts.push(definition.constraint);
  return parts.flatMap(({ oid, attnum = 0, comment }) =>
    comment === undefined ? [] : { oid, attnum, catalog: catalogHolding(definition, oid), text: comment },
  );
}
