/** The groups of columns that many of the SQL standard's views have, and which objects those views show. */
import { measuresOf } from '@quintet/builtins';
import {
  classOf,
  COLUMN_PRIVILEGES,
  type Definition,
  type DefinitionOf,
  nounOf,
  type SystemRow,
} from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { CollationOid, type DataType, NamespaceOid } from '@quintet/types';
import type { SessionState } from '../../settings/session-state.ts';
import { schemaOf } from '../rows.ts';

export interface InSchema {
  readonly namespace: Oid;
  readonly name: string;
}

/** The three columns, such as `table_catalog`, `table_schema` and `table_name`, that name an object. */
export function standardName(prefix: string, object: InSchema, env: SessionState): SystemRow {
  return {
    [`${prefix}_catalog`]: env.catalog.databaseName,
    [`${prefix}_schema`]: schemaOf(env, object),
    [`${prefix}_name`]: object.name,
  };
}

/** The standard tells routines of one name apart by a second name. */
export function specific({ oid, name, namespace }: InSchema & { readonly oid: Oid }): InSchema {
  return { namespace, name: `${name}_${oid}` };
}

export function yesOrNo(truth: unknown): string {
  return truth ? 'YES' : 'NO';
}

export function standardTypeName(type: DataType): string {
  if (type.element && type.disk.length < 0 && !type.domain) return 'ARRAY';
  return type.namespace === NamespaceOid.pg_catalog ? type.displayName() : 'USER-DEFINED';
}

export function standardCollation(collation: Oid, env: SessionState): SystemRow {
  if (!collation || collation === CollationOid.default) return {};
  return standardName('collation', env.catalog.objects.get(collation, 'collation'), env);
}

export function standardType(type: DataType, typmod: number, collation: Oid, env: SessionState): SystemRow {
  return {
    data_type: standardTypeName(type),
    ...measuresOf(type.oid, typmod),
    ...standardName('udt', type, env),
    ...standardCollation(collation, env),
  };
}

/** Whether the standard's views show an object to the present role: it must own it, or have some privilege on it. */
export function isAccessible({ catalog: { rights } }: SessionState, definition: Definition, attnum?: number): boolean {
  if (rights.owns(definition) || !classOf(definition)) return true;
  const subject = rights.securables.of(definition);
  return attnum && subject.class === 'table'
    ? rights.has(subject, COLUMN_PRIVILEGES, attnum)
    : rights.hasOnAnyColumn(subject, ~0);
}

export function visible<Kind extends Definition['kind']>(env: SessionState, ...kinds: Kind[]): DefinitionOf<Kind>[] {
  const { catalog } = env;
  // The standard knows no materialized views.
  return catalog.objects
    .all(...kinds)
    .filter((each) => isAccessible(env, each))
    .filter((each) => !catalog.isOtherTemporarySchema(each.namespace) && nounOf(each) !== 'materialized view');
}

/** The views of what uses what show only the objects that the present role owns. */
export function owned<Kind extends Definition['kind']>(env: SessionState, ...kinds: Kind[]): DefinitionOf<Kind>[] {
  return visible(env, ...kinds).filter((each) => env.catalog.rights.owns(each));
}
