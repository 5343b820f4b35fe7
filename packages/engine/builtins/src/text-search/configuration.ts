/** A configuration at work: from text, by way of tokens and dictionaries, to lexemes and their places. */
import type { ConfigurationDefinition, DefinitionOf, TextSearchDefinition } from '@quintet/catalog';
import { type Oid, SqlError } from '@quintet/runtime';
import { MAX_LEXEME_BYTES } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { findTextSearchObject, parseQualifiedName } from '../system/object-names.ts';
import { openDictionary } from './dictionaries.ts';
import { type Token, tokenize } from './tokenizer.ts';

export interface Word extends Token {
  /** Empty for a stop word. Undefined if no dictionary took it, and then it takes up no place. */
  readonly lexeme: string | undefined;
  /** From 1. */
  readonly place: number;
}

/** For an OID that came from a user, and may name nothing. */
export function objectWithOid<Kind extends TextSearchDefinition['kind']>(
  { catalog }: SessionEnvironment,
  kind: Kind,
  oid: Oid,
): DefinitionOf<Kind> {
  if (catalog.objects.find(oid)?.kind === kind) return catalog.objects.get(oid, kind);
  throw new SqlError('undefined_object', `${kind} with OID ${oid} does not exist`);
}

export class Configuration {
  constructor(
    readonly definition: ConfigurationDefinition,
    readonly env: SessionEnvironment,
  ) {}

  static byDefault(env: SessionEnvironment): Configuration {
    const name = parseQualifiedName(env.setting('default_text_search_config'), env.catalog);
    return new Configuration(findTextSearchObject(env.catalog, 'text search configuration', name), env);
  }

  words(text: string): Word[] {
    const words: Word[] = [];
    let place = 0;
    for (const token of tokenize(text)) {
      if (this.#isTooLong(token)) continue;
      const lexeme = this.#lexemeOf(token);
      words.push({ type: token.type, text: token.text, lexeme, place: lexeme === undefined ? place : ++place });
    }
    return words;
  }

  #lexemeOf({ type, text }: Token): string | undefined {
    for (const oid of this.definition.mappings[type] ?? []) {
      const dictionary = openDictionary(objectWithOid(this.env, 'text search dictionary', oid));
      const lexeme = dictionary.lexize(text);
      if (lexeme === undefined) continue;
      if (!dictionary.isFilter) return lexeme;
      text = lexeme;
    }
    return undefined;
  }

  #isTooLong({ text }: Token): boolean {
    if (text.length * 3 <= MAX_LEXEME_BYTES || Buffer.byteLength(text) <= MAX_LEXEME_BYTES) return false;
    const detail = `Words longer than ${MAX_LEXEME_BYTES + 1} characters are ignored.`;
    this.env.notice({
      severity: 'NOTICE',
      condition: 'program_limit_exceeded',
      message: 'word is too long to be indexed',
      detail,
    });
    return true;
  }
}

/** Declares a function with a first argument that names the configuration, and without. `body` is given no environment. */
export function configured(
  name: string,
  parameters: string,
  body: (configuration: Configuration, ...args: never[]) => unknown,
): Family {
  return [
    fn(`${name}(${parameters})`, (...args: never[]) => body(Configuration.byDefault(args.pop()!), ...args)),
    fn(`${name}(regconfig, ${parameters})`, (oid: Oid, ...args: never[]) => {
      const env: SessionEnvironment = args.pop()!;
      return body(new Configuration(objectWithOid(env, 'text search configuration', oid), env), ...args);
    }),
  ];
}
