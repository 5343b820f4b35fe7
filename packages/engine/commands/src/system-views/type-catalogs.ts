/** The catalogs of types and collations. */
import { aclArray, expressionText } from '@quintet/builtins';
import { defaultOperatorClass, definesType, type SystemRow, typeOidOf } from '@quintet/catalog';
import { INVALID_OID, isUserOid } from '@quintet/runtime';
import { ALIGNMENTS, baseType, type DataType, findTypeFacts, NO_TYPMOD, STORAGES } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { isPassedByValue } from './relation-catalogs.ts';
import { byObject, each, letterOf, ownerOf, type RowSources, UTF8 } from './rows.ts';

const TYPE_KINDS = {
  base: 'b',
  array: 'b',
  enum: 'e',
  domain: 'd',
  composite: 'c',
  range: 'r',
  multirange: 'm',
  pseudo: 'p',
} as const;
/** For each kind of type that has no functions of its own, those that PostgreSQL reads and writes it with. */
const GENERIC_IO: Partial<Record<DataType['kind'], readonly number[]>> = {
  array: [750, 751, 2400, 2401],
  enum: [3506, 3507, 3532, 3533],
  composite: [2290, 2291, 2402, 2403],
  range: [3834, 3835, 3836, 3837],
  multirange: [4231, 4232, 4233, 4234],
};
const ANALYZERS: Partial<Record<DataType['kind'], number>> = { array: 3816, range: 3916, multirange: 4242 };
const DOMAIN_INPUT = 2597;
const DOMAIN_RECEIVE = 2598;
const ARRAY_SUBSCRIPT_HANDLER = 6179;

function ioFunctionsOf({ kind, name, domain }: DataType): readonly number[] {
  if (domain) return ioFunctionsOf(domain.base).with(0, DOMAIN_INPUT).with(2, DOMAIN_RECEIVE);
  return GENERIC_IO[kind] ?? findTypeFacts(name)?.ioFunctions ?? [0, 0, 0, 0];
}

function typeRow(type: DataType, env: SessionState): SystemRow {
  const { oid, disk, domain, element } = type;
  const [typinput, typoutput, typreceive, typsend] = ioFunctionsOf(type);
  return {
    oid,
    typname: type.name,
    typnamespace: type.namespace,
    typowner: ownerOf(env.catalog, oid),
    typacl: type.kind === 'array' ? null : aclArray(env.catalog.rights.securables.type(oid)?.acl),
    typinput,
    typoutput,
    typreceive,
    typsend,
    ...each('typmodin typmodout', 0),
    typanalyze: ANALYZERS[baseType(type).kind] ?? 0,
    typlen: disk.length,
    typbyval: isPassedByValue(disk),
    typtype: type.category === 'P' ? 'p' : TYPE_KINDS[type.kind],
    typcategory: type.category,
    typispreferred: type.preferred,
    typisdefined: true,
    typdelim: (element ?? type).delimiter ?? ',',
    typrelid: type.kind === 'composite' ? env.catalog.objects.ownerOf(oid)!.oid : 0,
    typsubscript: element ? ARRAY_SUBSCRIPT_HANDLER : 0,
    typelem: (element ?? type.paths?.element)?.oid ?? 0,
    typarray: type.arrayOid,
    typalign: letterOf(ALIGNMENTS, disk.alignment),
    typstorage: letterOf(STORAGES, disk.storage),
    typnotnull: domain?.notNull ?? false,
    typbasetype: domain?.base.oid ?? 0,
    typtypmod: domain?.baseTypmod ?? NO_TYPMOD,
    typndims: domain?.base.kind === 'array' ? 1 : 0,
    typcollation: type.collation,
    typdefaultbin: domain?.default,
    typdefault: domain?.default && expressionText(domain.default, undefined, env),
  };
}

function allTypes({ catalog }: SessionState): DataType[] {
  const defined = catalog.objects
    .all()
    .filter(definesType)
    .flatMap((definition) => [typeOidOf(definition), definition.arrayType]);
  return [
    ...catalog.store.builtIn.types.values(),
    ...catalog.installedExtensions().flatMap(([, { types = [] }]) => types.map((oid) => catalog.type(oid))),
    ...defined.filter((oid) => oid !== INVALID_OID).map((oid) => catalog.type(oid)),
  ];
}

export const TYPE_CATALOGS: RowSources = {
  pg_type: byObject(allTypes, { oid: ({ oid }) => oid, typname: ({ name }) => name }, (type, env) => [
    typeRow(type, env),
  ]),
  pg_enum: ({ catalog }) =>
    catalog.objects
      .all('enum')
      .flatMap(({ oid: enumtypid, labels }) =>
        labels.map(({ oid, name, order }) => ({ oid, enumtypid, enumsortorder: Math.fround(order), enumlabel: name })),
      ),
  pg_range: (env) =>
    allTypes(env).flatMap(({ kind, ranges }) =>
      kind === 'range' && ranges
        ? {
            rngtypid: ranges.range.oid,
            rngsubtype: ranges.subtype.oid,
            rngmultitypid: ranges.multirange.oid,
            rngcollation: ranges.collation,
            rngsubopc: defaultOperatorClass(env.catalog, 'btree', ranges.subtype)?.oid ?? 0,
            rngcanonical: 0,
            rngsubdiff: isUserOid(ranges.range.oid)
              ? (env.catalog.objects.get(ranges.range.oid, 'range').difference ?? 0)
              : 0,
          }
        : [],
    ),
  pg_collation: ({ catalog }) =>
    catalog.objects.all('collation').map(({ oid, name, namespace, provider, locale }) => ({
      oid,
      collname: name,
      collnamespace: namespace,
      collowner: ownerOf(catalog, oid),
      collprovider: { default: 'd', libc: 'c', icu: 'i' }[provider],
      collisdeterministic: true,
      collencoding: provider === 'libc' && (isUserOid(oid) || !['C', 'POSIX'].includes(name)) ? UTF8 : -1,
      ...each(provider === 'icu' ? 'colliculocale' : 'collcollate collctype', provider === 'default' ? null : locale),
    })),
};
