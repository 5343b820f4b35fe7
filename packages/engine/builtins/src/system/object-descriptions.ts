/** Objects in words, for messages and for `pg_describe_object`. */
import {
  catalogOid,
  definesType,
  indexMethodsOf,
  inputTypesOf,
  isProgram,
  isRelation,
  LANGUAGE_OIDS,
  nounOf,
  operatorClassesOf,
  type ProgramDefinition,
  type Reference,
  type SessionCatalog,
  TEMPLATE_OIDS,
  typeOidOf,
} from '@quintet/catalog';
import { type Oid, unsupported } from '@quintet/runtime';
import { operatorFamilies } from '../indexing/operator-families.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { OBJECT_NAMINGS } from './object-names.ts';

function describeProgram(catalog: SessionCatalog, program: ProgramDefinition): string {
  const { kind, name } = program;
  if (kind === 'trigger') return `trigger ${name} on ${describeObject(catalog, { oid: program.table })}`;
  const types = (kind === 'cast' ? [program.source, program.target] : inputTypesOf(program)).map((oid) =>
    catalog.type(oid).displayName(),
  );
  if (kind === 'cast') return `cast from ${types.join(' to ')}`;
  return `${kind === 'operator' ? kind : 'function'} ${name}(${types.join()})`;
}

/** An object or a part of one, as messages name it: `view v`, `column a of table t`. */
export function describeObject(catalog: SessionCatalog, { oid, attnum }: Reference): string {
  const owner = catalog.objects.ownerOf(oid)!;
  const { kind, name, namespace } = owner;
  if (['schema', 'database', 'extension', 'foreign-data wrapper', 'server', 'tablespace', 'role'].includes(kind))
    return `${kind} ${name}`;
  if (kind === 'publication') return `${kind} ${name}`;
  if (kind === 'published table' || kind === 'published schema') {
    const [subject, publication] = [owner.subject, owner.publication].map((each) =>
      describeObject(catalog, { oid: each }),
    );
    return `publication of ${subject} in ${publication}`;
  }
  if (kind === 'grants') return `${owner.class} ${owner.subject}`;
  if (kind === 'default privileges') {
    const where = namespace ? ` in schema ${catalog.namespaceName(namespace)}` : '';
    const objects = owner.class === 'table' ? 'relation' : owner.class;
    return `default privileges on new ${objects}s belonging to role ${catalog.rights.of(owner.role).definition?.name ?? catalog.store.committed.find(owner.role)?.name}${where}`;
  }
  if (kind === 'rule' || kind === 'policy')
    return `${kind} ${name} on ${describeObject(catalog, { oid: owner.table })}`;
  if (isProgram(owner)) return describeProgram(catalog, owner);
  if (kind === 'user mapping') {
    const role = catalog.rights.of(owner.role).definition?.name ?? 'public';
    return `${kind} for ${role} on ${describeObject(catalog, { oid: owner.server })}`;
  }
  if (
    kind === 'collation' ||
    kind === 'statistics object' ||
    kind === 'text search configuration' ||
    kind === 'text search dictionary'
  )
    return `${kind} ${catalog.path.displayName(kind, namespace, name)}`;
  if (kind === 'foreign key' || (kind === 'index' && owner.constraint))
    return `constraint ${name} on ${describeObject(catalog, { oid: owner.table })}`;

  const check = 'checks' in owner ? owner.checks.find((each) => each.oid === oid) : undefined;
  if (check) return `constraint ${check.name}${kind === 'table' ? ` on ${describeObject(catalog, owner)}` : ''}`;
  const column =
    'rowType' in owner ? owner.columns.find((each) => each.attnum === attnum || each.default?.oid === oid) : undefined;
  const asRelation = `${nounOf(owner)} ${catalog.path.displayName('relation', namespace, name)}`;
  if (column) return `${attnum ? '' : 'default value for '}column ${column.name} of ${asRelation}`;
  const isType = definesType(owner) && (!isRelation(owner) || kind === 'composite type');
  return isType ? `type ${catalog.type(typeOidOf(owner)).displayName()}` : asRelation;
}

type Describer = (oid: Oid, attnum: number, env: SessionEnvironment) => string | undefined;

function named(noun: string, type: string): Describer {
  return (oid, _attnum, env) => {
    const name = OBJECT_NAMINGS[type]!.nameOf(oid, env);
    return name && `${noun} ${name}`;
  };
}

function listedIn(noun: string, oids: Readonly<Record<string, number>>): Describer {
  return (oid) => Object.keys(oids).flatMap((name) => (oids[name] === oid ? `${noun} ${name}` : []))[0];
}

function describeDefinition(oid: Oid, attnum: number, { catalog }: SessionEnvironment): string | undefined {
  return catalog.objects.ownerOf(oid) && describeObject(catalog, { oid, attnum });
}

function describeRelation(oid: Oid, attnum: number, env: SessionEnvironment): string | undefined {
  const name = OBJECT_NAMINGS['regclass']!.nameOf(oid, env);
  if (!name) return undefined;
  const { catalog } = env;
  const definition = catalog.objects.find(oid);
  const { kind, columns } = catalog.relation(oid);
  let noun = definition ? nounOf(definition) : kind === 'table' ? 'toast table' : kind;
  if (definition?.kind === 'system') noun = definition.isView ? 'view' : 'table';
  if (attnum === 0) return `${noun} ${name}`;
  return columns[attnum - 1] && `column ${columns[attnum - 1]!.name} of ${noun} ${name}`;
}

function describeClass(noun: 'class' | 'family'): Describer {
  return (oid, _attnum, { catalog }) => {
    const found = operatorClassesOf(catalog).find((each) => (noun === 'class' ? each.oid : each.family) === oid);
    if (!found) return undefined;
    const own = (noun === 'family' && operatorFamilies().find((each) => each.oid === oid)?.name) || found.name;
    const name = catalog.path.effective.includes(found.namespace)
      ? own
      : catalog.path.qualifiedName(found.namespace, own);
    return `operator ${noun} ${name} for access method ${found.method}`;
  };
}

const OF_DEFINITIONS = `
  pg_attrdef pg_authid pg_collation pg_database pg_default_acl pg_extension pg_foreign_data_wrapper
  pg_foreign_server pg_namespace pg_policy pg_statistic_ext pg_tablespace pg_trigger pg_ts_config pg_ts_dict pg_user_mapping`;

/** By the catalog that has the object's row. */
const DESCRIBERS: Readonly<Record<string, Describer>> = {
  ...Object.fromEntries(OF_DEFINITIONS.match(/\w+/g)!.map((name) => [name, describeDefinition])),
  pg_class: describeRelation,
  pg_type: named('type', 'regtype'),
  pg_proc: named('function', 'regprocedure'),
  pg_operator: named('operator', 'regoperator'),
  pg_opclass: describeClass('class'),
  pg_opfamily: describeClass('family'),
  pg_cast(oid, _attnum, { catalog }) {
    const added = catalog.installedExtensions().flatMap(([{ casts = [] }]) => casts);
    const all = [...catalog.store.builtIn.routines.allCasts(), ...added, ...catalog.objects.all('cast')];
    const cast = all.find((each) => each.oid === oid);
    return cast && `cast from ${catalog.type(cast.source).displayName()} to ${catalog.type(cast.target).displayName()}`;
  },
  pg_am: (oid, _attnum, { catalog }) => {
    const ofTables = catalog.installedExtensions().flatMap(([{ tables = [] }]) => tables);
    const method = [...indexMethodsOf(catalog), ...ofTables].find((each) => each.oid === oid);
    return method && `access method ${method.name}`;
  },
  pg_language: listedIn('language', LANGUAGE_OIDS),
  pg_ts_template: listedIn('text search template', TEMPLATE_OIDS),
  pg_largeobject: (oid) => `large object ${oid}`,
  pg_constraint(oid, _attnum, env) {
    const owner = env.catalog.objects.ownerOf(oid);
    if (owner?.kind !== 'trigger') return describeDefinition(oid, 0, env);
    return `constraint ${owner.name} on ${describeRelation(owner.table, 0, env)}`;
  },
  pg_rewrite(oid, _attnum, env) {
    const relation = describeRelation(oid, 0, env);
    return relation ? `rule _RETURN on ${relation}` : describeDefinition(oid, 0, env);
  },
};

function describeAddress(catalog: Oid, oid: Oid, attnum: number, env: SessionEnvironment): string | null {
  if (!catalog && !oid) return null;
  const describe = Object.entries(DESCRIBERS).find(([name]) => catalogOid(name) === catalog)?.[1];
  if (describe) return describe(oid, attnum, env) ?? null;
  throw unsupported(`describing an object of the catalog with OID ${catalog}`);
}

export const OBJECT_DESCRIPTIONS: Family = [fn('pg_describe_object(oid, oid, int4)', describeAddress)];
