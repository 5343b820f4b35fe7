/** The settings that shape how a session reads, waits and prints. */
import { unsupported } from '../errors/sql-error.ts';
import { readDateStyle } from './date-style.ts';
import {
  type BooleanSetting,
  booleanSetting,
  type EnumSetting,
  enumSetting,
  integerSetting,
  type NumberSetting,
  type StringSetting,
  stringSetting,
} from './definition.ts';
import { encodingNames } from './encoding-names.ts';
import { invalidSettingValue } from './text-form.ts';

const ISOLATION_LEVELS = ['serializable', 'repeatable read', 'read committed', 'read uncommitted'] as const;

/** In the order of their weight. */
export const MESSAGE_LEVELS = [
  'debug5',
  'debug4',
  'debug3',
  'debug2',
  'debug1',
  'log',
  'notice',
  'warning',
  'error',
] as const;

function fact(value: string, description: string, reported = false): StringSetting {
  return stringSetting({ default: value, context: 'internal', reported, description });
}

function flag(value: boolean, description: string): BooleanSetting {
  return booleanSetting({ default: value, context: 'user', description });
}

function timeout(what: string): NumberSetting {
  return integerSetting({ default: 0, min: 0, unit: 'ms', context: 'user', description: `${what} Zero is for ever.` });
}

/** For a setting that clients set as a matter of course, but that has only its usual values here. */
function onlyAs<Value>(feature: string, ...allowed: Value[]): (value: Value) => Value {
  return (value) => {
    if (!allowed.includes(value)) throw unsupported(feature);
    return value;
  };
}

function fixedText(value: string, feature: string, description: string, ...synonyms: string[]): StringSetting {
  return stringSetting({ default: value, context: 'user', description, check: onlyAs(feature, value, ...synonyms) });
}

function locale(what: string): StringSetting {
  return fixedText('C', 'a locale other than C', `The locale for ${what}.`, 'POSIX', 'C.UTF-8', 'C.utf8');
}

function isolation(description: string): EnumSetting<(typeof ISOLATION_LEVELS)[number]> {
  return enumSetting({ default: 'read committed', values: ISOLATION_LEVELS, context: 'user', description });
}

function clientEncoding(name: string): string {
  const names = encodingNames(name);
  if (!names) throw invalidSettingValue('client_encoding', name);
  return names[0]!;
}

export const SESSION_SETTINGS = {
  server_version: fact('15.0 (Quintet)', 'The version of PostgreSQL that the server behaves as.', true),
  server_version_num: fact('150000', 'The same version, as a number.'),
  server_encoding: fact('UTF8', 'The encoding of all stored text.', true),
  integer_datetimes: fact('on', 'Whether times are stored as integers.', true),
  data_directory_mode: fact('0700', 'Who may look into the data folder.'),
  in_hot_standby: fact('off', 'Whether the server is a standby.', true),
  is_superuser: fact('on', 'Whether the present user is a superuser.', true),
  lc_collate: fact('C', "The locale of the database's default collation."),
  lc_ctype: fact('C', 'The locale that says which characters are letters.'),
  max_identifier_length: fact('63', 'The longest name, in bytes.'),
  max_index_keys: fact('32', 'The most columns that an index may have.'),
  max_function_args: fact('100', 'The most arguments that a function may have.'),

  application_name: stringSetting({
    default: '',
    context: 'user',
    reported: true,
    description: 'The name by which the client goes in logs and statistics.',
    check: (name) =>
      Buffer.from(name)
        .toString('latin1')
        .replace(/[^ -~]/g, '?')
        .slice(0, 63),
  }),
  session_authorization: stringSetting({
    default: 'postgres',
    context: 'user',
    reported: true,
    description: "The session's user.",
  }),
  role: stringSetting({ default: 'none', context: 'user', description: 'The role that the session has taken on.' }),
  password_encryption: enumSetting({
    default: 'scram-sha-256',
    values: ['md5', 'scram-sha-256'],
    context: 'user',
    description: 'How a new password is stored.',
  }),
  search_path: stringSetting({
    default: '"$user", public',
    context: 'user',
    list: 'quoted',
    description: 'The schemas in which a name without one is looked for.',
  }),
  default_tablespace: stringSetting({
    default: '',
    context: 'user',
    description: "Where new relations go, if not in the database's tablespace.",
  }),
  allow_in_place_tablespaces: {
    ...flag(false, 'Whether a tablespace with an empty location may be made inside the data folder.'),
    context: 'superuser' as const,
  },
  default_toast_compression: enumSetting({
    values: ['pglz', 'lz4'],
    default: 'pglz',
    context: 'user',
    description: 'How long values are compressed, in columns that do not say.',
  }),
  default_table_access_method: fixedText('heap', 'a table access method other than heap', 'How new tables are stored.'),
  default_with_oids: {
    ...flag(false, 'Whether new tables have a column of OIDs. Old dumps turn it off.'),
    check: onlyAs<boolean>('a table declared WITH OIDS', false),
  },
  quote_all_identifiers: {
    ...flag(false, 'Whether SQL that the server writes has every name in quotes.'),
    check: onlyAs<boolean>('quote_all_identifiers = on', false),
  },
  synchronize_seqscans: flag(true, 'Whether a scan may start where another has got to. A hint: none does.'),
  check_function_bodies: flag(true, 'Whether CREATE FUNCTION checks the body.'),
  row_security: flag(true, 'Whether row security policies apply, rather than raise an error.'),
  standard_conforming_strings: {
    ...flag(true, 'Whether a backslash in an ordinary string stands for itself.'),
    reported: true,
    check: onlyAs<boolean>('standard_conforming_strings = off', true),
  },
  escape_string_warning: flag(true, 'Whether to warn of backslash escapes in ordinary strings, where those exist.'),
  xmloption: enumSetting({
    default: 'content',
    values: ['content', 'document'],
    context: 'user',
    description: 'What text is taken for when it is read as XML.',
  }),

  client_encoding: stringSetting({
    default: 'UTF8',
    context: 'user',
    reported: true,
    description: 'The encoding of the text that the client sends and receives.',
    check: clientEncoding,
  }),
  client_min_messages: enumSetting({
    default: 'notice',
    values: MESSAGE_LEVELS,
    aliases: { debug: 'debug2', info: 'notice' },
    context: 'user',
    description: 'The least weighty kind of message that the client is sent.',
  }),
  TimeZone: stringSetting({
    default: 'UTC',
    context: 'user',
    reported: true,
    description: 'The time zone in which timestamps are read and shown.',
  }),
  DateStyle: stringSetting({
    default: 'ISO, MDY',
    context: 'user',
    reported: true,
    list: 'plain',
    description: 'How dates are shown, and the order of the fields in those that are ambiguous.',
    check: (text) => readDateStyle(text, 'ISO, MDY'),
  }),
  IntervalStyle: enumSetting({
    default: 'postgres',
    values: ['postgres', 'postgres_verbose', 'sql_standard', 'iso_8601'],
    context: 'user',
    reported: true,
    description: 'How intervals are shown.',
  }),
  extra_float_digits: integerSetting({
    default: 1,
    min: -15,
    max: 3,
    context: 'user',
    description: 'Above zero, floats are shown exactly. Otherwise it is added to the usual number of digits.',
  }),
  bytea_output: enumSetting({
    default: 'hex',
    values: ['escape', 'hex'],
    context: 'user',
    description: 'How bytea is shown.',
  }),
  lc_messages: locale('messages'),
  lc_monetary: locale('amounts of money'),
  lc_numeric: locale('numbers'),
  lc_time: locale('dates and times'),

  statement_timeout: timeout('How long a statement may run.'),
  lock_timeout: timeout('How long a statement may wait for one lock.'),
  service_timeout: {
    ...timeout('How long a statement may wait for one answer from another service.'),
    default: 60_000,
  },
  idle_in_transaction_session_timeout: timeout('How long a session may be idle inside a transaction.'),
  idle_session_timeout: timeout('How long a session may be idle outside a transaction.'),
  synchronous_commit: enumSetting({
    default: 'on',
    values: ['local', 'remote_write', 'remote_apply', 'on', 'off'],
    context: 'user',
    description: 'Whether a commit waits until its record is durable, and what it waits for on synchronous standbys.',
  }),
  default_transaction_isolation: isolation('The isolation level with which a transaction starts.'),
  default_transaction_read_only: { ...flag(false, 'Whether a transaction starts as read-only.'), reported: true },
  default_transaction_deferrable: flag(false, 'Whether a transaction starts as deferrable.'),
  transaction_isolation: isolation("The present transaction's isolation level."),
  transaction_read_only: flag(false, 'Whether the present transaction is read-only.'),
  transaction_deferrable: flag(false, 'Whether a serializable, read-only transaction waits for a safe snapshot.'),
};
