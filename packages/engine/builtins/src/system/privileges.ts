/** The `has_*_privilege` functions. The one role is a superuser, so all that they can do is check their arguments. */
import { type Condition, INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { OBJECT_NAMINGS, type ObjectNaming, RELATION_NAMING, ROLE_NAMING } from './object-names.ts';

function sharedNaming(kind: 'database' | 'tablespace', missing: Condition): ObjectNaming {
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

function inquiry(kind: string, naming: ObjectNaming, privileges: string): Family {
  const known = new RegExp(`^\\s*(${privileges})( with grant option)?\\s*$`, 'i');
  const hasPrivilege = (object: Oid | string, wanted: string, env: SessionEnvironment): true | null => {
    const oid = typeof object === 'string' ? naming.find(object, env) : object;
    const unknown = wanted.split(',').find((privilege) => !known.test(privilege));
    if (unknown !== undefined)
      throw new SqlError('invalid_parameter_value', `unrecognized privilege type: "${unknown.trim()}"`);
    return naming.nameOf(oid, env) === undefined ? null : true;
  };
  const roleHasPrivilege = (role: Oid | string, ...rest: Parameters<typeof hasPrivilege>): boolean | null => {
    const oid = typeof role === 'string' ? ROLE_NAMING.find(quoteIdentifier(role), rest[2]) : role;
    return hasPrivilege(...rest) && ROLE_NAMING.nameOf(oid, rest[2]) !== undefined;
  };
  return ['text', 'oid'].map((object) => [
    fn(`has_${kind}_privilege(${object}, text)`, hasPrivilege),
    fn(
      ['name', 'oid'].map((role) => `has_${kind}_privilege(${role}, ${object}, text)`),
      roleHasPrivilege,
    ),
  ]);
}

export const PRIVILEGES: Family = [
  inquiry('table', RELATION_NAMING, 'select|insert|update|delete|truncate|references|trigger'),
  inquiry('any_column', RELATION_NAMING, 'select|insert|update|references'),
  inquiry('sequence', RELATION_NAMING, 'usage|select|update'),
  inquiry('schema', SCHEMA_NAMING, 'create|usage'),
  inquiry('type', OBJECT_NAMINGS.regtype!, 'usage'),
  inquiry('tablespace', TABLESPACE_NAMING, 'create'),
  inquiry('database', DATABASE_NAMING, 'create|connect|temp|temporary'),
];
