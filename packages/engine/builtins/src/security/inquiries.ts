/** The `has_*_privilege` functions and their kin. Each takes its role and its object by name or by OID. */
import {
  COLUMN_PRIVILEGES,
  columnDefinitionsOf,
  isRelation,
  LANGUAGE_OIDS,
  privilegeNamed,
  type Privileges,
  PUBLIC,
  type Rights,
  type Securable,
  SECURABLE_CLASSES,
  type SecurableClass,
} from '@quintet/catalog';
import { type Condition, INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { OBJECT_NAMINGS, type ObjectNaming, RELATION_NAMING, roleNamed } from '../system/object-names.ts';
import { unrecognizedPrivilege } from './acl-items.ts';

type NameOrOid = Oid | string;
/** Undefined for an OID that names nothing. */
type Finder = (object: NameOrOid, env: SessionEnvironment) => Securable | undefined;

const SYSTEM_COLUMNS = ['ctid', 'xmin', 'cmin', 'xmax', 'cmax', 'tableoid'];

function sharedNaming(
  kind: 'database' | 'tablespace' | 'server' | 'foreign-data wrapper',
  missing: Condition,
): ObjectNaming {
  return {
    find(name, { catalog }) {
      const found = catalog.objects.named(kind, INVALID_OID, name);
      if (!found) throw new SqlError(missing, `${kind} "${name}" does not exist`);
      return found.oid;
    },
    nameOf: (oid, { catalog }) => catalog.objects.all(kind).find((each) => each.oid === oid)?.name,
  };
}

export const DATABASE_NAMING = sharedNaming('database', 'invalid_catalog_name');
export const TABLESPACE_NAMING = sharedNaming('tablespace', 'undefined_object');

/** These functions take a schema's name as it is, not as SQL would spell it. */
const SCHEMA_NAMING: ObjectNaming = {
  ...OBJECT_NAMINGS.regnamespace!,
  find: (name, env) => OBJECT_NAMINGS.regnamespace!.find(quoteIdentifier(name), env),
};

function oidOf(naming: ObjectNaming, object: NameOrOid, env: SessionEnvironment): Oid {
  return typeof object === 'string' ? naming.find(object, env) : object;
}

function ofKind(kind: string, naming: ObjectNaming): Finder {
  return (object, env) => {
    const definition = env.catalog.objects.find(oidOf(naming, object, env));
    return definition?.kind === kind ? env.catalog.rights.securables.of(definition) : undefined;
  };
}

const findRelation: Finder = (object, env) =>
  env.catalog.rights.securables.relation(oidOf(RELATION_NAMING, object, env));

const findSequence: Finder = (object, env) => {
  const subject = findRelation(object, env);
  if (!subject || subject.class === 'sequence') return subject;
  throw new SqlError('wrong_object_type', `"${subject.name}" is not a sequence`);
};

const findFunction: Finder = (object, env) => {
  const oid = oidOf(OBJECT_NAMINGS.regprocedure!, object, env);
  const name = OBJECT_NAMINGS.regproc!.nameOf(oid, env)?.replace(/.*\./, '');
  return name === undefined ? undefined : env.catalog.rights.securables.routine({ oid, name });
};

const findLanguage: Finder = (object, { catalog }) => {
  const [name] = Object.entries(LANGUAGE_OIDS).find((entry) => entry.includes(object)) ?? [];
  if (!name && typeof object === 'string')
    throw new SqlError('undefined_object', `language "${object}" does not exist`);
  return name === undefined ? undefined : catalog.rights.securables.language(name as keyof typeof LANGUAGE_OIDS);
};

/** Reads a list such as `select, update with grant option`. */
function readWanted(text: string, known: Privileges): { privileges: Privileges; options: Privileges } {
  const wanted = { privileges: 0, options: 0 };
  for (const item of text.split(',').map((each) => each.trim())) {
    const name = item.replace(/ with grant option$/i, '');
    const privilege = (privilegeNamed(name) ?? 0) & known;
    if (!privilege) throw unrecognizedPrivilege(item);
    wanted[name === item ? 'privileges' : 'options'] |= privilege;
  }
  return wanted;
}

function hasAny(
  rights: Rights,
  subject: Securable,
  { privileges, options }: ReturnType<typeof readWanted>,
  attnum?: number,
): boolean {
  return rights.has(subject, privileges, attnum) || (rights.grantable(subject, attnum) & options) !== 0;
}

/** Declares a function three times: for the present role, and for one that is given first by name or by OID. */
function forAnyRole<Rest extends unknown[]>(
  name: string,
  lists: readonly string[],
  body: (rights: Rights, ...rest: Rest) => boolean | null,
): Family {
  const catalogOf = (rest: Rest): SessionEnvironment['catalog'] => (rest.at(-1) as SessionEnvironment).catalog;
  const forGiven = (role: NameOrOid, ...rest: Rest): boolean | null => {
    const catalog = catalogOf(rest);
    const isPublic = role === 'public' && name !== 'pg_has_role';
    return body(
      catalog.rights.of(isPublic ? PUBLIC : typeof role === 'string' ? roleNamed(catalog, role).oid : role),
      ...rest,
    );
  };
  return lists.map((list) => [
    fn(`${name}(${list}, text)`, (...rest: Rest) => body(catalogOf(rest).rights, ...rest)),
    fn([`${name}(name, ${list}, text)`, `${name}(oid, ${list}, text)`], forGiven),
  ]);
}

function inquiry(kind: SecurableClass, find: Finder, lists = ['text', 'oid']): Family {
  return forAnyRole(
    `has_${kind.replace(/\W/g, '_')}_privilege`,
    lists,
    (rights, object: NameOrOid, text: string, env: SessionEnvironment) => {
      const subject = find(object, env);
      const wanted = readWanted(text, SECURABLE_CLASSES[kind].all);
      return subject ? hasAny(rights, subject, wanted) : null;
    },
  );
}

function attnumsByName({ oid }: Securable, { catalog }: SessionEnvironment): Map<string, number> {
  const relation = catalog.objects.find(oid);
  const own = relation && isRelation(relation) ? columnDefinitionsOf(relation).filter(({ dropped }) => !dropped) : [];
  const system = relation?.kind === 'table' ? SYSTEM_COLUMNS.map((name, index) => ({ name, attnum: -index - 1 })) : [];
  return new Map([...own, ...system].map(({ name, attnum }) => [name, attnum]));
}

function hasOnColumn(
  rights: Rights,
  table: NameOrOid,
  column: string | number,
  text: string,
  env: SessionEnvironment,
): boolean | null {
  const subject = findRelation(table, env);
  const wanted = readWanted(text, COLUMN_PRIVILEGES);
  if (!subject) return null;
  const [, attnum] = [...attnumsByName(subject, env)].find((entry) => entry.includes(column)) ?? [];
  if (attnum !== undefined) return hasAny(rights, subject, wanted, attnum);
  if (typeof column === 'number') return null;
  throw new SqlError('undefined_column', `column "${column}" of relation "${subject.name}" does not exist`);
}

function hasOnAnyColumn(rights: Rights, table: NameOrOid, text: string, env: SessionEnvironment): boolean | null {
  const subject = findRelation(table, env);
  const wanted = readWanted(text, COLUMN_PRIVILEGES);
  if (!subject) return null;
  return [undefined, ...attnumsByName(subject, env).values()].some((attnum) => hasAny(rights, subject, wanted, attnum));
}

function hasRole(rights: Rights, role: NameOrOid, text: string, { catalog }: SessionEnvironment): boolean {
  const oid = typeof role === 'string' ? roleNamed(catalog, role).oid : role;
  const answers = text.split(',').map((item) => {
    const [, kind, option] = /^\s*(usage|member)( with (?:admin|grant) option)?\s*$/i.exec(item) ?? [];
    if (!kind) throw unrecognizedPrivilege(item.trim());
    if (option) return rights.isAdminOf(oid);
    return kind.toLowerCase() === 'usage' ? rights.hasPrivilegesOf(oid) : rights.isMemberOf(oid);
  });
  return answers.includes(true);
}

export const PRIVILEGES: Family = [
  inquiry('table', findRelation),
  inquiry('sequence', findSequence),
  inquiry('function', findFunction),
  inquiry('language', findLanguage),
  inquiry('schema', ofKind('schema', SCHEMA_NAMING)),
  inquiry('tablespace', ofKind('tablespace', TABLESPACE_NAMING)),
  inquiry('database', ofKind('database', DATABASE_NAMING)),
  inquiry('server', ofKind('server', sharedNaming('server', 'undefined_object'))),
  inquiry(
    'foreign-data wrapper',
    ofKind('foreign-data wrapper', sharedNaming('foreign-data wrapper', 'undefined_object')),
  ),
  inquiry('type', (object, env) => env.catalog.rights.securables.type(oidOf(OBJECT_NAMINGS.regtype!, object, env))),
  inquiry('parameter', (name, { catalog }) => catalog.rights.securables.parameter(name as string), ['text']),
  forAnyRole('has_column_privilege', ['text, text', 'text, int2', 'oid, text', 'oid, int2'], hasOnColumn),
  forAnyRole('has_any_column_privilege', ['text', 'oid'], hasOnAnyColumn),
  forAnyRole('pg_has_role', ['name', 'oid'], hasRole),
  fn(
    ['row_security_active(oid)', 'row_security_active(text)'],
    (table: NameOrOid, env: SessionEnvironment) =>
      env.catalog.rights.policiesOn(oidOf(RELATION_NAMING, table, env)) !== undefined,
  ),
];
