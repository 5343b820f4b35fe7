/** Indexes of trigrams, which narrow a search by pattern or by similarity to the texts that have enough of the right ones. */
import {
  ANYTHING,
  type Bytes,
  type GinClass,
  type GistClass,
  type KeyColumn,
  type KeyQuery,
  type OperatorClass,
  allOf,
  anyOf,
  atLeast,
  hasKey,
  hashOfText,
  textBytes,
} from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import { type Environment, TypeOid } from '@quintet/types';
import { SIGNATURE_LENGTH } from '../../indexing/operator-classes.ts';
import { type Signature, SignatureFormat, signaturesOf } from '../../indexing/signatures.ts';
import { likeTrigrams, trigramsOf } from './trigrams.ts';

/** Similarities are rounded to single precision. */
const ROUNDING = 1e-6;
const REGEX_TOKEN = /\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]|\{[^}]*\}|./gsu;
/** Options, collating elements, and escapes that are longer than one letter. */
const BEYOND_READING = /^\*\*\*|\(\?[^:]|\[[.=]|\\(?![dswDSWmMyYAZ])\w/;

/** A sigma's small letter depends on whether the word ends there, which a pattern cannot know. */
function keysFor(trigrams: Iterable<string>): Bytes[] {
  return Array.from(trigrams, (trigram) => textBytes(trigram.replaceAll('ς', 'σ')));
}

function like(pattern: string): KeyQuery {
  return allOf(keysFor(likeTrigrams(pattern)).map(hasKey));
}

/** Each branch becomes a LIKE pattern, with a wildcard for all but the letters that a match must have in a row. */
function regular(pattern: string): KeyQuery {
  if (BEYOND_READING.test(pattern)) return ANYTHING;
  const branches: string[][] = [[]];
  let depth = 0;
  for (const token of pattern.match(REGEX_TOKEN) ?? []) {
    const branch = branches.at(-1)!;
    if (token === '(') depth++;
    if (depth === 0 && token === '|') branches.push([]);
    else if (depth === 0 && /^[\p{L}\p{Nd} ]$/u.test(token)) branch.push(token);
    else branch.splice(/^[*?{]/.test(token) ? -1 : branch.length, 1, '%');
    if (token === ')') depth--;
  }
  return anyOf(branches.map((branch) => like(`%${branch.join('')}%`)));
}

/** No similarity is greater than the share of the operand's trigrams that the text has. */
function similar(measure: string): (operand: string, env: Environment) => KeyQuery {
  return (operand, env) => {
    const threshold = Number(env.setting(`pg_trgm.${measure}_threshold`));
    const keys = keysFor(trigramsOf(operand)).map(hasKey);
    return threshold === 0 ? ANYTHING : atLeast(Math.max(1, Math.ceil((threshold - ROUNDING) * keys.length)), keys);
  };
}

const QUERIES: Readonly<Partial<Record<string, (operand: string, env: Environment) => KeyQuery>>> = {
  '=': (text) => allOf(keysFor(trigramsOf(text)).map(hasKey)),
  '~~': like,
  '~~*': like,
  '~': regular,
  '~*': regular,
  '%': similar('similarity'),
  '%>': similar('word_similarity'),
  '%>>': similar('strict_word_similarity'),
};

const TRIGRAM_KEYS: GinClass = {
  keysOf: (text) => keysFor(trigramsOf(text as string)),
  strategy({ name, operand }) {
    const queryOf = operand.category === 'S' ? QUERIES[name] : undefined;
    return queryOf && ((text, env) => ({ query: queryOf(text as string, env), exact: false }));
  },
};

function trigramSignatures({ options }: KeyColumn): GistClass<Signature> {
  const format = new SignatureFormat(Number(options.siglen ?? 12));
  return {
    ...signaturesOf(TRIGRAM_KEYS, format),
    ordering({ name }) {
      if (!name.startsWith('<->')) return undefined;
      return (text) => {
        const hashes = Array.from(TRIGRAM_KEYS.keysOf(text), hashOfText);
        return (signature) =>
          1 - (hashes.filter((hash) => format.mayHave(signature, hash)).length / hashes.length || 0) - ROUNDING;
      };
    },
  };
}

function onText(oid: number, method: string, rest: Pick<OperatorClass, 'bind' | 'parameters'>): OperatorClass {
  return {
    oid: oid as Oid,
    family: oid as Oid,
    name: `${method}_trgm_ops`,
    method,
    type: TypeOid.text,
    isDefault: false,
    ...rest,
  };
}

export const TRIGRAM_CLASSES: readonly OperatorClass[] = [
  onText(15510, 'gin', { bind: () => TRIGRAM_KEYS }),
  onText(15511, 'gist', { bind: trigramSignatures, parameters: SIGNATURE_LENGTH }),
];
