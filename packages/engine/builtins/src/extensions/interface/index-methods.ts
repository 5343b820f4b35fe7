/** An extension's index method. It decides what rows are filed under, and the engine keeps that as GIN keeps its keys. */
import {
  allOf,
  anyOf,
  type GinClass,
  hasKey,
  INDEX_METHODS,
  type IndexMethod,
  type KeyQuery,
  type OperatorClass,
  textBytes,
} from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import { guarded } from './foreign-code.ts';
import type { KeyedIndexMethod, KeySearch } from './module.ts';

/** Longer keys are cut. That only adds candidates, and each is tested against the operator anyway. */
const MAX_KEY_BYTES = 256;

function keyBytes(key: string): string {
  return textBytes(key).slice(0, MAX_KEY_BYTES);
}

function queryOf(search: KeySearch): KeyQuery {
  if (typeof search === 'string') return hasKey(keyBytes(search));
  if ('from' in search) return { kind: 'range', low: keyBytes(search.from), high: keyBytes(search.to) };
  return 'all' in search ? allOf(search.all.map(queryOf)) : anyOf(search.any.map(queryOf));
}

/** Its one operator class has the next OID. */
export function declareIndexMethod(
  name: string,
  oid: Oid,
  type: Oid,
  declared: KeyedIndexMethod,
): [IndexMethod, OperatorClass] {
  const keys: GinClass = {
    keysOf: guarded((value) => Array.from(declared.keysOf(value), keyBytes)),
    strategy(operator) {
      const search = Object.hasOwn(declared.operators, operator.name) ? declared.operators[operator.name] : undefined;
      if (search?.operand !== operator.operand.name) return undefined;
      return guarded((operand) => ({ query: queryOf(search.keysFor(operand)), exact: false }));
    },
  };
  const classOid = (oid + 1) as Oid;
  return [
    { ...INDEX_METHODS.find((each) => each.name === 'gin')!, oid, name, parameters: {} },
    { oid: classOid, family: classOid, name: `${name}_ops`, method: name, type, isDefault: true, bind: () => keys },
  ];
}
