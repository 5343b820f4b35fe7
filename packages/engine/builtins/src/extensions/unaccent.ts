/** unaccent: a function and a text search dictionary that remove accents. */
import type { Oid } from '@quintet/runtime';
import type { SessionEnvironment } from '../session-environment.ts';
import { objectWithOid } from '../text-search/configuration.ts';
import { openDictionary } from '../text-search/dictionaries.ts';
import { removeAccents } from '../text/accents.ts';
import type { ShippedExtension } from './interface/define-extension.ts';

function throughDictionary(oid: Oid, text: string, env: SessionEnvironment): string {
  return openDictionary(objectWithOid(env, 'text search dictionary', oid)).lexize(text) || text;
}

export const UNACCENT: ShippedExtension = {
  name: 'unaccent',
  version: '1.1',
  comment: 'remove accents from text, alone or in a text search configuration',
  dictionaries: { unaccent: { template: 'unaccent', options: { rules: 'unaccent' } } },
  functions: [
    { signature: 'unaccent(text)', returns: 'text', volatility: 'stable', body: removeAccents },
    { signature: 'unaccent(regdictionary, text)', returns: 'text', volatility: 'stable', body: throughDictionary },
  ],
};
