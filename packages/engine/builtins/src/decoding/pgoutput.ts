/**
 * The plugin `pgoutput`, which speaks PostgreSQL's logical replication protocol. Each message begins with a letter:
 *
 *     B begin    C commit    R a table's columns    Y a type's name    I U D T the changes    M a message
 *
 * Versions 2 and 3 only add messages that a client must ask for, so without those options they are the same as 1.
 */
import type { PartialRow } from '@quintet/access';
import { POSTGRES_EPOCH_MS } from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import { baseType, NamespaceOid } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ChangeEvent, Output, OutputPlugin, RowEvent } from './events.ts';
import type { LoggedTable } from './logged-table.ts';
import { checkPluginOptions, flagIn, type PluginOptions } from './plugin-options.ts';
import { PublishedTable } from './published-table.ts';

const NEWEST_VERSION = 3;
/** Types below this have the same OID on every server. */
const FIRST_UNSTABLE_OID = 10_000;
const NAME = /\s*(?:"((?:[^"]|"")+)"|([^\s,"]+))\s*(?:,(?!$)|$)/gy;

type Part = string | Buffer;

function integer(size: 1 | 2 | 4, value: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeUIntBE(value >>> 0, 0, size);
  return bytes;
}

function int64(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(BigInt(Math.round(value)));
  return bytes;
}

function time(wallMs: number): Buffer {
  return int64((wallMs - POSTGRES_EPOCH_MS) * 1000);
}

function message(...parts: Part[]): Buffer {
  return Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
}

function checkVersion(text = '0'): void {
  if (!/^\d+$/.test(text)) throw new SqlError('invalid_parameter_value', 'invalid proto_version');
  if (Number(text) >= 1 && Number(text) <= NEWEST_VERSION) return;
  const complaint = `client sent proto_version=${text} but we only support protocols 1 to ${NEWEST_VERSION}`;
  throw new SqlError('feature_not_supported', complaint);
}

function publicationNames(text = ''): string[] {
  if (text.trim() === '') throw new SqlError('invalid_parameter_value', 'publication_names parameter missing');
  if (text.replace(NAME, '') !== '') throw new SqlError('invalid_name', 'invalid publication_names syntax');
  return Array.from(text.matchAll(NAME), ([, quoted, plain]) => quoted?.replaceAll('""', '"') ?? plain!.toLowerCase());
}

export class PgOutput implements OutputPlugin {
  readonly isBinary = true;
  readonly skipsEmpty = true;
  readonly #names: readonly string[];
  readonly #sendsBinary: boolean;
  readonly #sendsMessages: boolean;
  readonly #published = new WeakMap<LoggedTable, PublishedTable>();
  /** By OID, what the client was last told of each table. */
  readonly #described = new Map<number, PublishedTable>();

  constructor(
    options: PluginOptions,
    private readonly env: SessionEnvironment,
  ) {
    checkPluginOptions(
      options,
      ['proto_version', 'publication_names', 'binary', 'messages'],
      ['streaming', 'two_phase'],
    );
    checkVersion(options.get('proto_version'));
    this.#names = publicationNames(options.get('publication_names'));
    this.#sendsBinary = flagIn(options, 'binary');
    this.#sendsMessages = flagIn(options, 'messages');
  }

  readonly begin: OutputPlugin['begin'] = ({ lsn, wallMs, xid }) =>
    message('B', int64(lsn), time(wallMs), integer(4, xid));

  readonly commit: OutputPlugin['commit'] = ({ lsn, endLsn, wallMs }) =>
    message('C', integer(1, 0), int64(lsn), int64(endLsn), time(wallMs));

  change(event: ChangeEvent): Output[] {
    if (event.kind === 'truncate') return this.#truncation(event.tables, event.flags);
    if (event.kind !== 'message') return this.#rowChange(event);
    if (!this.#sendsMessages) return [];
    const { isTransactional, prefix, content } = event.message;
    const flags = integer(1, Number(isTransactional));
    return [message('M', flags, int64(event.lsn), `${prefix}\0`, integer(4, content.length), content)];
  }

  #publishedAs(table: LoggedTable): PublishedTable {
    let published = this.#published.get(table);
    if (!published) this.#published.set(table, (published = new PublishedTable(table, this.#names, this.env)));
    return published;
  }

  #rowChange(event: RowEvent): Output[] {
    const published = this.#publishedAs(event.table);
    const sent = published.translate(event);
    if (!sent) return [];
    const { kind, old, row } = sent;
    const change = message(
      kind[0]!.toUpperCase(),
      integer(4, published.target.definition.oid),
      ...(old ? [published.identity === 'full' ? 'O' : 'K', this.#tuple(published, old)] : []),
      ...(row ? ['N', this.#tuple(published, row)] : []),
    );
    return [...this.#description(event.table), change];
  }

  /** Emptying one partition cannot be told as a change to its root. */
  #truncation(tables: readonly LoggedTable[], flags: number): Output[] {
    const sent = tables.filter((table) => {
      const { definition } = table.shape;
      const published = this.#publishedAs(table);
      if (!published.publishes('truncate') || published.target.definition.oid !== definition.oid) return false;
      const isRoot = table.excerpt.publishings.some(
        ({ publication }) => publication.viaRoot && this.#names.includes(publication.name),
      );
      return !definition.partitionKey || isRoot;
    });
    if (sent.length === 0) return [];
    const oids = Buffer.concat(sent.map(({ shape }) => integer(4, shape.definition.oid)));
    return [
      ...sent.flatMap((table) => this.#description(table)),
      message('T', integer(4, sent.length), integer(1, flags), oids),
    ];
  }

  #tuple({ columns }: PublishedTable, row: PartialRow): Buffer {
    const values = columns.flatMap(({ attnum, type }): Part[] => {
      const value = row[attnum - 1];
      if (value === null || value === undefined) return [value === null ? 'n' : 'u'];
      const bytes = this.#sendsBinary ? type.send(value, this.env) : Buffer.from(type.format(value, this.env));
      return [this.#sendsBinary ? 'b' : 't', integer(4, bytes.length), bytes];
    });
    return message(integer(2, columns.length), ...values);
  }

  /** Nothing, if the client knows the table as it is. */
  #description(table: LoggedTable): Output[] {
    const published = this.#publishedAs(table);
    const { target, columns, identity } = published;
    const { oid, name, replicaIdentity = 'd' } = target.definition;
    if (this.#described.get(oid) === published) return [];
    this.#described.set(oid, published);
    const types = columns
      .filter(({ type }) => type.oid >= FIRST_UNSTABLE_OID)
      .map(({ type }) => {
        const { namespace, name } = baseType(type);
        const schema = namespace === NamespaceOid.pg_catalog ? '' : table.scope.objects.get(namespace, 'schema').name;
        return message('Y', integer(4, type.oid), `${schema}\0${name}\0`);
      });
    const attributes = columns.flatMap(({ attnum, name, type, typmod }) => [
      integer(1, Number(identity === 'full' || identity.includes(attnum))),
      `${name}\0`,
      integer(4, type.oid),
      integer(4, typmod),
    ]);
    const letter = typeof replicaIdentity === 'string' ? replicaIdentity : 'i';
    const names = `${target.schema}\0${name}\0`;
    return [...types, message('R', integer(4, oid), names, letter, integer(2, columns.length), ...attributes)];
  }
}
