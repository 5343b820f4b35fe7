/** Everything that privileges can be granted on, in one shape, whether a user has made it or it lives in code. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { BuiltInObjects } from '../built-in/built-in-objects.ts';
import { type Definition, definesType, isRelation, nounOf } from '../objects/definitions.ts';
import type { ObjectSet } from '../objects/object-set.ts';
import { storedFilesOf } from '../objects/parts.ts';
import { isRoutine } from '../objects/programs.ts';
import { type Acl, Privilege, type Privileges, privilegesOf, PUBLIC } from './acl.ts';
import { RESTRICTED_EXTENSIONS, RESTRICTED_FUNCTIONS, RESTRICTED_RELATIONS } from './initial-grants.ts';
import { SUPERUSER_OID } from './roles.ts';

/** For each class, the privileges that there are, those that PUBLIC starts with, and its letter in `acldefault`. */
export const SECURABLE_CLASSES = {
  table: {
    all: privilegesOf('INSERT', 'SELECT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER'),
    open: 0,
    letter: 'r',
  },
  sequence: { all: privilegesOf('SELECT', 'UPDATE', 'USAGE'), open: 0, letter: 's' },
  function: { all: Privilege.EXECUTE, open: Privilege.EXECUTE, letter: 'f' },
  type: { all: Privilege.USAGE, open: Privilege.USAGE, letter: 'T' },
  language: { all: Privilege.USAGE, open: Privilege.USAGE, letter: 'l' },
  schema: { all: privilegesOf('USAGE', 'CREATE'), open: 0, letter: 'n' },
  database: {
    all: privilegesOf('CREATE', 'TEMPORARY', 'CONNECT'),
    open: privilegesOf('TEMPORARY', 'CONNECT'),
    letter: 'd',
  },
  tablespace: { all: Privilege.CREATE, open: 0, letter: 't' },
  parameter: { all: privilegesOf('SET', 'ALTER SYSTEM'), open: 0, letter: 'p' },
  'large object': { all: privilegesOf('SELECT', 'UPDATE'), open: 0, letter: 'L' },
  'foreign-data wrapper': { all: Privilege.USAGE, open: 0, letter: 'F' },
  server: { all: Privilege.USAGE, open: 0, letter: 'S' },
} as const;
export type SecurableClass = keyof typeof SECURABLE_CLASSES;

export const COLUMN_PRIVILEGES = privilegesOf('INSERT', 'SELECT', 'UPDATE', 'REFERENCES');
export const LANGUAGE_OIDS = { internal: 12 as Oid, c: 13 as Oid, sql: 14 as Oid, plpgsql: 13566 as Oid } as const;

export interface Securable {
  readonly class: SecurableClass;
  /** A parameter has only its name. */
  readonly oid: Oid;
  readonly name: string;
  /** As messages call it. */
  readonly noun: string;
  readonly owner: Oid;
  /** Undefined while it is the default of its class. */
  readonly acl: Acl | undefined;
  readonly columnAcls?: Readonly<Record<number, Acl>> | undefined;
  /** Its privileges are kept in a definition of their own. */
  readonly isBuiltIn?: boolean;
  /** Of one that is built in: what `acl` was at first. */
  readonly initialAcl?: Acl | undefined;
}

export function defaultAcl(securableClass: SecurableClass, owner: Oid): Acl {
  const { all, open } = SECURABLE_CLASSES[securableClass];
  const items = [
    { grantee: PUBLIC, privileges: open },
    { grantee: owner, privileges: all },
  ];
  return items.filter(({ privileges }) => privileges !== 0).map((item) => ({ ...item, grantor: owner, options: 0 }));
}

export function aclOf(subject: Securable): Acl {
  return subject.acl ?? defaultAcl(subject.class, subject.owner);
}

export function grantsName({ class: securableClass, oid, name }: Pick<Securable, 'class' | 'oid' | 'name'>): string {
  return `${securableClass} ${oid || name}`;
}

export function classOf(definition: Definition): SecurableClass | undefined {
  const { kind } = definition;
  if (isRoutine(definition)) return 'function';
  if (kind === 'index') return undefined;
  if (Object.hasOwn(SECURABLE_CLASSES, kind)) return kind as SecurableClass;
  if (isRelation(definition) && kind !== 'composite type') return 'table';
  return definesType(definition) ? 'type' : undefined;
}

export function permissionDenied({ noun, name }: Pick<Securable, 'noun' | 'name'>): SqlError {
  return new SqlError('insufficient_privilege', `permission denied for ${noun} ${name}`);
}

/** The superuser has everything, and `grantees` have `privileges`. */
function initialAcl(securableClass: SecurableClass, privileges: Privileges, grantees: readonly Oid[]): Acl {
  const own = defaultAcl(securableClass, SUPERUSER_OID).at(-1)!;
  return [own, ...grantees.map((grantee) => ({ ...own, grantee, privileges }))];
}

export class Securables {
  readonly #routines = new Map<Oid, Securable>();

  constructor(
    private readonly objects: ObjectSet,
    private readonly builtIn: BuiltInObjects,
  ) {}

  /** An index, a trigger and the like belong to whoever owns their table. */
  ownerOf(definition: Definition): Oid {
    return ('table' in definition ? this.objects.find(definition.table) : definition)?.ownedBy ?? SUPERUSER_OID;
  }

  of(definition: Definition): Securable {
    const { oid, name, kind, acl, columnAcls } = definition;
    const securableClass = classOf(definition) ?? 'table';
    const noun =
      securableClass === 'type'
        ? 'type'
        : kind === 'server'
          ? 'foreign server'
          : kind === 'system'
            ? definition.isView
              ? 'view'
              : 'table'
            : nounOf(definition);
    if (!this.builtIn.has(oid) || kind === 'database')
      return { class: securableClass, oid, name, noun, owner: this.ownerOf(definition), acl, columnAcls };
    const subject = { class: securableClass, oid, name, noun };
    if (kind === 'schema')
      return this.#inCode(
        subject,
        oid === NamespaceOid.pg_toast ? undefined : initialAcl(kind, Privilege.USAGE, [PUBLIC]),
      );
    const isReadable = securableClass === 'table' && kind !== 'index';
    return this.#inCode(
      subject,
      isReadable ? initialAcl('table', Privilege.SELECT, RESTRICTED_RELATIONS.get(name) ?? [PUBLIC]) : undefined,
    );
  }

  /** Undefined if the OID is no relation's. A TOAST table is for superusers alone. */
  relation(oid: Oid): Securable | undefined {
    const owner = this.objects.ownerOf(oid);
    if (!owner || !isRelation(owner)) return undefined;
    if (owner.oid === oid) return this.of(owner);
    const name = storedFilesOf(owner).find((file) => file.oid === oid)?.name;
    return name === undefined
      ? undefined
      : { class: 'table', oid, name, noun: 'table', owner: SUPERUSER_OID, acl: undefined };
  }

  routine({ oid, name }: { readonly oid: Oid; readonly name: string }): Securable {
    const definition = this.objects.find(oid);
    if (isRoutine(definition)) return this.of(definition);
    let subject = this.#routines.get(oid);
    if (!subject) {
      const extension = this.builtIn.routines.extensions.find(({ routines }) =>
        routines.some((each) => each.oid === oid),
      );
      const grantees = RESTRICTED_FUNCTIONS.get(name) ?? (extension && RESTRICTED_EXTENSIONS.get(extension.name));
      subject = this.#inCode(
        { class: 'function', oid, name, noun: 'function' },
        grantees && initialAcl('function', Privilege.EXECUTE, grantees),
      );
      this.#routines.set(oid, subject);
    }
    return subject;
  }

  /** An array type goes by its elements'. A table's row type is open to all. */
  type(oid: Oid): Securable | undefined {
    const known = this.builtIn.types.get(oid);
    const element = known?.kind === 'array' ? known.element : known;
    if (element) return this.#inCode({ class: 'type', oid: element.oid, name: element.displayName(), noun: 'type' });
    const definition = this.objects.ownerOf(oid);
    if (!definition || !definesType(definition)) return undefined;
    if (classOf(definition) === 'type') return this.of(definition);
    return { class: 'type', oid, name: definition.name, noun: 'type', owner: this.ownerOf(definition), acl: undefined };
  }

  language(name: keyof typeof LANGUAGE_OIDS): Securable {
    return this.#inCode({ class: 'language', oid: LANGUAGE_OIDS[name], name, noun: 'language' });
  }

  parameter(name: string): Securable {
    return this.#inCode({ class: 'parameter', oid: INVALID_OID, name: name.toLowerCase(), noun: 'parameter' });
  }

  #inCode(subject: Pick<Securable, 'class' | 'oid' | 'name' | 'noun'>, initial?: Acl): Securable {
    const grants = this.objects.named('grants', INVALID_OID, grantsName(subject));
    return {
      ...subject,
      owner: SUPERUSER_OID,
      acl: grants?.acl ?? initial,
      columnAcls: grants?.columnAcls,
      isBuiltIn: true,
      initialAcl: initial,
    };
  }
}
