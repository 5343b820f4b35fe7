/** The type `aclitem`, whose text names roles and so needs the catalog, and its functions. */
import {
  type Acl,
  type AclItem,
  defaultAcl,
  PRIVILEGE_LETTERS,
  privilegeNamed,
  privilegeNames,
  type Privileges,
  Privilege,
  PUBLIC,
  SECURABLE_CLASSES,
  type SecurableClass,
  SUPERUSER_OID,
} from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { arrayOf, type ArrayValue, type DataType, defineType } from '@quintet/types';
import { type Family, fn, operator, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { roleNamed } from '../system/object-names.ts';

const NAME = String.raw`(?:"(?:[^"]|"")*"|[\p{L}\d_])*`;
const ITEM = new RegExp(String.raw`^\s*(?:(?:user|group)\s+)?(${NAME})\s*=([a-zA-Z*]*)(?:/\s*(${NAME}))?\s*$`, 'u');

function malformed(message: string): SqlError {
  return new SqlError('invalid_text_representation', message);
}

function parse(text: string, env: SessionEnvironment): AclItem {
  const [, grantee, letters, grantor] = ITEM.exec(text) ?? [];
  if (letters === undefined) throw malformed(`invalid input syntax for type aclitem: "${text}"`);
  const role = (written: string): Oid => roleNamed(env.catalog, written.replace(/"(.?)/gs, '$1')).oid;
  let [privileges, options] = [0, 0];
  for (const [, letter, star] of letters.matchAll(/([^*])(\*?)/g)) {
    const bit = PRIVILEGE_LETTERS.indexOf(letter!);
    if (bit < 0) throw malformed(`invalid mode character: must be one of "${PRIVILEGE_LETTERS}"`);
    privileges |= 1 << bit;
    if (star) options |= 1 << bit;
  }
  if (grantor === '') throw malformed('a name must follow the "/" sign');
  if (grantor === undefined)
    env.notice({ severity: 'WARNING', message: `defaulting grantor to user ID ${SUPERUSER_OID}` });
  return {
    grantee: grantee ? role(grantee) : PUBLIC,
    grantor: grantor ? role(grantor) : SUPERUSER_OID,
    privileges,
    options,
  };
}

function format({ grantee, grantor, privileges, options }: AclItem, { catalog }: SessionEnvironment): string {
  const role = (oid: Oid): string => {
    const found = catalog.objects.find(oid);
    if (found?.kind !== 'role') return String(oid);
    return /^\w+$/.test(found.name) ? found.name : `"${found.name.replaceAll('"', '""')}"`;
  };
  const letters = [...PRIVILEGE_LETTERS].map(
    (letter, bit) => (privileges & (1 << bit) ? letter : '') + (options & (1 << bit) ? '*' : ''),
  );
  return `${grantee === PUBLIC ? '' : role(grantee)}=${letters.join('')}/${role(grantor)}`;
}

function keyOf({ grantee, grantor, privileges, options }: AclItem): string {
  return [grantee, grantor, privileges, options].join();
}

export const aclItemType: DataType = defineType<AclItem>('aclitem', {
  disk: {
    read: (_bytes, view, offset) => ({
      grantee: view.getUint32(offset, true) as Oid,
      grantor: view.getUint32(offset + 4, true) as Oid,
      privileges: view.getUint16(offset + 8, true),
      options: view.getUint16(offset + 10, true),
    }),
    write({ grantee, grantor, privileges, options }, _bytes, view, offset) {
      view.setUint32(offset, grantee, true);
      view.setUint32(offset + 4, grantor, true);
      view.setUint16(offset + 8, privileges, true);
      view.setUint16(offset + 10, options, true);
    },
  },
  parse: (text, _typmod, env) => parse(text, env as SessionEnvironment),
  format: (item, env) => format(item, env as SessionEnvironment),
  compare: (a, b) =>
    a.grantee - b.grantee || a.grantor - b.grantor || a.privileges - b.privileges || a.options - b.options,
  hashKey: keyOf,
});

/** As a catalog's column shows it. */
export function aclArray(acl: Acl | undefined): ArrayValue | null {
  return acl ? arrayOf([...acl]) : null;
}

function itemsIn({ elements }: ArrayValue): Acl {
  if (elements.includes(null)) throw new SqlError('null_value_not_allowed', 'ACL arrays must not contain null values');
  return elements as Acl;
}

export function unrecognizedPrivilege(text: string): SqlError {
  return new SqlError('invalid_parameter_value', `unrecognized privilege type: "${text}"`);
}

function make(grantee: Oid, grantor: Oid, name: string, grantable: boolean): AclItem {
  const privileges = privilegeNamed(name);
  if (!privileges) throw unrecognizedPrivilege(name);
  return { grantee, grantor, privileges, options: grantable ? privileges : 0 };
}

function initial(letter: string | number, owner: Oid): ArrayValue {
  const wanted = typeof letter === 'number' ? String.fromCharCode(letter) : letter;
  const found = Object.entries(SECURABLE_CLASSES).find(([, each]) => each.letter === wanted);
  if (!found && wanted !== 'c') throw new SqlError('internal_error', `unrecognized objtype abbreviation: ${wanted}`);
  return aclArray(found ? defaultAcl(found[0] as SecurableClass, owner) : [])!;
}

function contains(acl: ArrayValue, wanted: AclItem): boolean {
  const covers = (held: Privileges, asked: Privileges): boolean => (held & asked) === asked;
  return itemsIn(acl).some(
    (item) =>
      item.grantee === wanted.grantee &&
      item.grantor === wanted.grantor &&
      covers(item.privileges, wanted.privileges) &&
      covers(item.options, wanted.options),
  );
}

export const ACL_FUNCTIONS: Family = [
  operator('aclitem = aclitem', (a: AclItem, b: AclItem) => keyOf(a) === keyOf(b)),
  fn('aclcontains(aclitem[], aclitem)', contains),
  fn('makeaclitem(oid, oid, text, bool)', make),
  fn('acldefault(char, oid)', initial),
  fn(
    'aclexplode(aclitem[])',
    perCall(
      ({ resultFields: fields }) =>
        (acl: ArrayValue) =>
          itemsIn(acl).flatMap(({ grantor, grantee, privileges, options }) =>
            privilegeNames(privileges).map((name) => ({
              fields,
              values: [grantor, grantee, name, (options & Privilege[name]) !== 0],
            })),
          ),
    ),
  ),
];
