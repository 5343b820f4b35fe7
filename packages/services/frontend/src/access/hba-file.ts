/**
 * Reads `pg_hba.conf`. Each line is a rule, and the first that fits a client decides how it proves who it is.
 *
 *     # type   databases     users    address       method          options
 *     hostssl  shop,reports  +staff   10.0.0.0/8    scram-sha-256   clientcert=verify-ca
 *
 * A word in double quotes is a name and never a keyword, so `"all"` is the database or the role that is called all.
 */
import { isIP } from 'node:net';
import { dirname, isAbsolute, join } from 'node:path';
import type { AccessRule, AccessRuleLine, RuleWord } from '@quintet/commands';
import type { OperatorFiles } from '@quintet/runtime';
import { maskFor } from './networks.ts';

const TYPES = ['local', 'host', 'hostssl', 'hostnossl', 'hostgssenc', 'hostnogssenc'] as const;
const METHODS = ['trust', 'reject', 'scram-sha-256', 'md5', 'password', 'cert', 'peer'] as const;
const MISSING_METHODS = ['gss', 'sspi', 'ident', 'ldap', 'radius', 'pam', 'bsd'];
const OPTIONS: ReadonlyMap<string, readonly string[]> = new Map([
  ['clientcert', ['verify-ca', 'verify-full']],
  ['clientname', ['CN', 'DN']],
]);
const MAX_INCLUSION_DEPTH = 10;

/** A comment, or a word with the comma that joins it to the next. */
const TOKEN = /#.*|((?:"[^"]*"?|[^\s,#"])+)(,?)/g;

class BadRule extends Error {}

/** A line's fields, each a list of words. */
function fieldsOf(line: string): RuleWord[][] {
  const fields: RuleWord[][] = [];
  let continues = false;
  for (const [, word, comma] of line.matchAll(TOKEN)) {
    if (word === undefined) break;
    if (!continues) fields.push([]);
    const text = word.replace(/"((?:[^"]|"")*)"?/g, (_match, inside: string) => inside.replaceAll('""', '"'));
    fields.at(-1)!.push({ text, isQuoted: word.startsWith('"') });
    continues = comma === ',';
  }
  return fields;
}

/** A line that ends in a backslash goes on in the next. */
export function linesOf(text: string): { line: number; fields: RuleWord[][] }[] {
  let next = 1;
  return text.split(/(?<!\\\r?)\n/).flatMap((joined) => {
    const pieces = joined.split(/\\\r?\n/);
    const [line, fields] = [next, fieldsOf(pieces.join(''))];
    next += pieces.length;
    return fields.length > 0 ? [{ line, fields }] : [];
  });
}

/** `@name` stands for the words in that file. */
function withInclusions(words: RuleWord[], path: string, files: OperatorFiles, depth = 0): RuleWord[] {
  return words.flatMap((word) => {
    if (word.isQuoted || !/^@./.test(word.text)) return [word];
    const name = word.text.slice(1);
    const included = isAbsolute(name) ? name : join(dirname(path), name);
    const contents = depth < MAX_INCLUSION_DEPTH ? files.find(included) : undefined;
    if (!contents) throw new BadRule(`could not open secondary authentication file "${word.text}"`);
    const inside = linesOf(contents.toString()).flatMap(({ fields }) => fields.flat());
    return withInclusions(inside, included, files, depth + 1);
  });
}

class Fields {
  constructor(readonly rest: RuleWord[][]) {}

  list(what: string): RuleWord[] {
    const words = this.rest.shift();
    if (!words) throw new BadRule(`end-of-line before ${what}`);
    return words;
  }

  one(what: string): string {
    const words = this.list(what);
    if (words.length !== 1) throw new BadRule(`multiple values specified for ${what}`);
    return words[0]!.text;
  }
}

function readAddress(fields: Fields): Pick<AccessRule, 'address' | 'netmask'> {
  const text = fields.one('IP address specification');
  const [, address = '', bits] = /^([^/]*)(?:\/(.*))?$/.exec(text)!;
  if (!isIP(address)) {
    if (bits !== undefined) throw new BadRule(`specifying both host name and CIDR mask is invalid: "${text}"`);
    return { address };
  }
  if (bits !== undefined) {
    const netmask = /^\d+$/.test(bits) ? maskFor(address, Number(bits)) : undefined;
    if (!netmask) throw new BadRule(`invalid CIDR mask in address "${text}"`);
    return { address, netmask };
  }
  const netmask = fields.one('netmask specification');
  if (!isIP(netmask)) throw new BadRule(`invalid IP mask "${netmask}"`);
  if (isIP(netmask) !== isIP(address)) throw new BadRule('IP address and mask do not match');
  return { address, netmask };
}

function readMethod(fields: Fields, type: AccessRule['type']): AccessRule['method'] {
  const text = fields.one('authentication method');
  if (MISSING_METHODS.includes(text)) throw new BadRule(`authentication method "${text}" is not supported`);
  const method = METHODS.find((known) => known === text);
  if (!method) throw new BadRule(`invalid authentication method "${text}"`);
  if (method === 'peer' && type !== 'local') throw new BadRule('peer authentication is only for local sockets');
  if (method === 'cert' && type !== 'hostssl') throw new BadRule('cert authentication is only for hostssl rules');
  return method;
}

function readOptions(fields: Fields, type: AccessRule['type'], method: AccessRule['method']): string[] {
  const options = new Map(method === 'cert' ? [['clientcert', 'verify-full']] : []);
  for (const { text } of fields.rest.flat()) {
    const [, name, value = ''] = /^([^=]*)=(.*)$/.exec(text) ?? [];
    if (name === undefined) throw new BadRule(`authentication option not in name=value format: ${text}`);
    if (name === 'map') {
      if (method !== 'cert') throw new BadRule('authentication option "map" is only valid for the method cert');
      options.set(name, value);
      continue;
    }
    const values = OPTIONS.get(name);
    if (!values) throw new BadRule(`authentication option "${name}" is not supported`);
    if (type !== 'hostssl') throw new BadRule(`${name} can only be configured for "hostssl" rows`);
    if (!values.includes(value) || (method === 'cert' && value === 'verify-ca'))
      throw new BadRule(`invalid value for ${name}: "${value}"`);
    options.set(name, value);
  }
  return Array.from(options, ([name, value]) => `${name}=${value}`);
}

function readRule(fields: Fields): AccessRule {
  const text = fields.one('connection type');
  const type = TYPES.find((known) => known === text);
  if (!type) throw new BadRule(`invalid connection type "${text}"`);
  const databases = fields.list('database specification');
  const users = fields.list('role specification');
  const place = type === 'local' ? {} : readAddress(fields);
  const method = readMethod(fields, type);
  return { type, databases, users, ...place, method, options: readOptions(fields, type, method) };
}

/** `path` is where the text came from. A bad line is listed with its error. */
export function parseRules(text: string, path: string, files: OperatorFiles): AccessRuleLine[] {
  return linesOf(text).map(({ line, fields }) => {
    try {
      return { line, rule: readRule(new Fields(fields.map((words) => withInclusions(words, path, files)))) };
    } catch (error) {
      if (error instanceof BadRule) return { line, error: error.message };
      throw error;
    }
  });
}
