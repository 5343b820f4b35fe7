/** The SQL standard's views of domains, composite types, arrays' elements and collations. */
import { expressionText, parametersOf } from '@quintet/builtins';
import { liveColumns, type SystemRow } from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../../settings/session-state.ts';
import { byObject, type RowSources } from '../rows.ts';
import {
  type InSchema,
  isAccessible,
  owned,
  specific,
  standardCollation,
  standardName,
  standardType,
  standardTypeName,
  visible,
  yesOrNo,
} from './columns.ts';
import { visibleRoutines } from './routines.ts';

/** An object, and the places in it that name a type: by their numbers, its columns or its parameters. */
interface TypeUser extends InSchema {
  readonly kind: 'TABLE' | 'USER-DEFINED TYPE' | 'DOMAIN' | 'ROUTINE';
  places(): readonly { readonly attnum: number; readonly type: Oid; readonly collation?: Oid }[];
}

function typeUsers(env: SessionState): TypeUser[] {
  return [
    ...visible(env, 'table', 'view', 'system', 'composite type').map((relation): TypeUser => ({
      ...relation,
      kind: relation.kind === 'composite type' ? 'USER-DEFINED TYPE' : 'TABLE',
      places: () => liveColumns(relation).filter(({ attnum }) => isAccessible(env, relation, attnum)),
    })),
    ...visible(env, 'domain').map((domain): TypeUser => ({
      ...domain,
      kind: 'DOMAIN',
      places: () => [{ attnum: 1, type: domain.base, collation: domain.collation }],
    })),
    ...visibleRoutines(env).map((routine): TypeUser => ({
      ...specific(routine),
      kind: 'ROUTINE',
      places: () => [
        ...(routine.kind === 'function' && routine.procedure ? [] : [{ attnum: 0, type: routine.resultType }]),
        ...parametersOf(routine, env).map(({ type }, index) => ({ attnum: index + 1, type })),
      ],
    })),
  ];
}

function byPlace(
  rowsOf: (place: ReturnType<TypeUser['places']>[number], env: SessionState) => SystemRow[],
): RowSources[string] {
  return byObject(typeUsers, { object_name: ({ name }) => name }, (user, env) =>
    user
      .places()
      .flatMap((place) => rowsOf(place, env))
      .map((row) => ({ ...row, ...standardName('object', user, env), object_type: user.kind })),
  );
}

function attributeRows(env: SessionState): SystemRow[] {
  return visible(env, 'composite type').flatMap((composite) =>
    liveColumns(composite).map(({ name, attnum, type: oid, typmod, collation }) => {
      const type = env.catalog.type(oid);
      return {
        ...standardType(type.domain?.base ?? type, type.domain?.baseTypmod ?? typmod, collation, env),
        ...standardName('udt', composite, env),
        ...standardName('attribute_udt', type, env),
        data_type: standardTypeName(type),
        attribute_name: name,
        ordinal_position: attnum,
        is_nullable: yesOrNo(!type.domain?.notNull),
        dtd_identifier: String(attnum),
        is_derived_reference_attribute: 'NO',
      };
    }),
  );
}

function domainRows(env: SessionState, list = visible): SystemRow[] {
  return list(env, 'domain').map((domain) => ({
    ...standardName('domain', domain, env),
    ...standardType(env.catalog.type(domain.base), domain.typmod, domain.collation, env),
    ...(env.catalog.type(domain.base).namespace !== NamespaceOid.pg_catalog && { data_type: 'USER-DEFINED' }),
    domain_default: domain.default && expressionText(domain.default.tree, domain, env),
    dtd_identifier: '1',
  }));
}

function collationRows(env: SessionState): SystemRow[] {
  return env.catalog.objects.all('collation').map((collation) => ({
    ...standardName('collation', collation, env),
    pad_attribute: 'NO PAD',
    character_set_name: 'UTF8',
  }));
}

export const STANDARD_TYPES: RowSources = {
  attributes: attributeRows,
  user_defined_types: (env) =>
    visible(env, 'composite type').map((type) => ({
      ...standardName('user_defined_type', type, env),
      user_defined_type_category: 'STRUCTURED',
      is_instantiable: 'YES',
    })),
  domains: (env) => domainRows(env),
  domain_udt_usage: (env) => domainRows(env, owned),
  data_type_privileges: byPlace(({ attnum }) => [{ dtd_identifier: String(attnum) }]),
  element_types: byPlace(({ attnum, type: oid, collation = INVALID_OID }, env) => {
    const { element, domain } = env.catalog.type(oid);
    if (!element || domain) return [];
    return [
      {
        ...standardName('udt', element, env),
        ...standardCollation(collation, env),
        data_type: standardTypeName(element),
        collection_type_identifier: String(attnum),
        dtd_identifier: `a${attnum}`,
      },
    ];
  }),
  collations: collationRows,
  collation_character_set_applicability: collationRows,
  character_sets: (env) => [
    {
      ...standardName('default_collate', { namespace: NamespaceOid.pg_catalog, name: 'ucs_basic' }, env),
      character_set_name: 'UTF8',
      character_repertoire: 'UCS',
      form_of_use: 'UTF8',
    },
  ],
};
