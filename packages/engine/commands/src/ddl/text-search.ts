/** CREATE and ALTER of text search dictionaries and configurations. */
import { bodiesOf, itemsOf, qualifiedName, stringsOf, type Syntax } from '@quintet/analyzer';
import { checkParserName, findTextSearchObject, openDictionary } from '@quintet/builtins';
import {
  type DefinitionOf,
  type DictionaryDefinition,
  type TextSearchDefinition,
  tokenNumber,
  type TokenType,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { nameIn, optionsByName, optionText, requiredText } from './options.ts';
import type { SchemaChange } from './schema-change.ts';

const DICTIONARY = 'text search dictionary';
const CONFIGURATION = 'text search configuration';

function* newObject(
  change: SchemaChange,
  { defnames }: Syntax.DefineStmt,
): Task<Pick<TextSearchDefinition, 'oid' | 'name' | 'namespace'>> {
  const name = qualifiedName(defnames);
  return { name: name.name, namespace: (yield* change.schemaFor(name)).oid, oid: yield* change.newOid() };
}

function* objectToAlter<Kind extends TextSearchDefinition['kind']>(
  change: SchemaChange,
  kind: Kind,
  names: Syntax.Node[] | undefined,
): Task<DefinitionOf<Kind>> {
  const find = (): TextSearchDefinition =>
    findTextSearchObject<TextSearchDefinition['kind']>(change.catalog, kind, qualifiedName(names));
  const { oid } = (yield* change.locked(find, LockMode.exclusive))!;
  if (change.catalog.store.builtIn.has(oid)) throw unsupported(`altering a built-in ${kind}`);
  return change.objects.get(oid, kind);
}

function templateNamed(
  { objects }: SchemaChange,
  option: Syntax.DefElem | undefined,
): DictionaryDefinition['template'] {
  if (!option) throw new SqlError('invalid_object_definition', 'text search template is required');
  const { name } = qualifiedName(nameIn(option));
  if (name === 'simple' || name === 'snowball') return name;
  if (name === 'unaccent' && objects.all('extension').some((each) => each.name === name)) return name;
  if (['ispell', 'synonym', 'thesaurus'].includes(name)) throw unsupported(`text search template "${name}"`);
  throw new SqlError('undefined_object', `text search template "${name}" does not exist`);
}

function* putDictionary(change: SchemaChange, dictionary: DictionaryDefinition): Task<void> {
  // Opening it is the test of its options.
  openDictionary(dictionary);
  yield* change.put(dictionary);
}

export function* createDictionary(statement: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  const given = optionsByName(statement.definition);
  const template = templateNamed(change, given.get('template'));
  given.delete('template');
  const options = Object.fromEntries([...given].map(([name, option]) => [name, requiredText(option)]));
  yield* putDictionary(change, { kind: DICTIONARY, ...(yield* newObject(change, statement)), template, options });
  return 'CREATE TEXT SEARCH DICTIONARY';
}

export function* alterDictionary(statement: Syntax.AlterTSDictionaryStmt, change: SchemaChange): Task<string> {
  const dictionary = yield* objectToAlter(change, DICTIONARY, statement.dictname);
  const options = new Map(Object.entries(dictionary.options));
  for (const option of bodiesOf(statement.options, 'DefElem')) {
    const text = optionText(option);
    options.delete(option.defname!);
    if (text !== undefined) options.set(option.defname!, text);
  }
  yield* putDictionary(change, { ...dictionary, options: Object.fromEntries(options) });
  return 'ALTER TEXT SEARCH DICTIONARY';
}

export function* createConfiguration(statement: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  const options = optionsByName(statement.definition);
  const stranger = [...options.keys()].find((name) => name !== 'parser' && name !== 'copy');
  if (stranger) throw new SqlError('syntax_error', `text search configuration parameter "${stranger}" not recognized`);
  const [parser, copy] = [options.get('parser'), options.get('copy')];
  if (parser && copy) throw new SqlError('syntax_error', 'cannot specify both PARSER and COPY options');
  if (parser) checkParserName(qualifiedName(nameIn(parser)));
  const mappings = copy
    ? findTextSearchObject(change.catalog, CONFIGURATION, qualifiedName(nameIn(copy))).mappings
    : {};
  yield* change.put({ kind: CONFIGURATION, ...(yield* newObject(change, statement)), mappings });
  return 'CREATE TEXT SEARCH CONFIGURATION';
}

function tokenTypeNamed(name: string): TokenType {
  if (tokenNumber(name) > 0) return name as TokenType;
  throw new SqlError('invalid_parameter_value', `token type "${name}" does not exist`);
}

export function* alterConfiguration(statement: Syntax.AlterTSConfigurationStmt, change: SchemaChange): Task<string> {
  const configuration = yield* objectToAlter(change, CONFIGURATION, statement.cfgname);
  const mappings = new Map(Object.entries(configuration.mappings));
  const types = stringsOf(statement.tokentype).map(tokenTypeNamed);
  const dictionaries = (statement.dicts ?? []).map(
    (name): Oid => findTextSearchObject(change.catalog, DICTIONARY, qualifiedName(itemsOf(name))).oid,
  );
  for (const type of types.length > 0 ? new Set(types) : [...mappings.keys()]) {
    const present = mappings.get(type);
    if (statement.replace) {
      if (present)
        mappings.set(
          type,
          present.map((oid) => (oid === dictionaries[0] ? dictionaries[1]! : oid)),
        );
    } else if (dictionaries.length > 0) {
      if (present && !statement.override)
        throw new SqlError('unique_violation', `mapping for token type "${type}" already exists`);
      mappings.set(type, dictionaries);
    } else if (present) mappings.delete(type);
    else
      change.skipOrThrow(
        statement.missing_ok,
        new SqlError('undefined_object', `mapping for token type "${type}" does not exist`),
      );
  }
  yield* change.put({ ...configuration, mappings: Object.fromEntries(mappings) });
  return 'ALTER TEXT SEARCH CONFIGURATION';
}
