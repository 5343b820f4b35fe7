import { TypeOid } from '@quintet/types';
import { describe, expect, it } from 'vitest';
import { builtinsWith } from './builtins.ts';
import { EXTENSIONS } from './extensions/index.ts';
import { CAST_FACTS, routineFacts } from './facts/routine-facts.ts';

const BUILTINS = builtinsWith(EXTENSIONS);
describe('the built-in routines', () => {
  it('are each one that PostgreSQL has, over types that exist here', () => {
    const unresolved = BUILTINS.signatures.filter(
      (signature) => !Object.hasOwn(CAST_FACTS, signature) && !BUILTINS.routine(routineFacts(signature).oid),
    );
    expect(unresolved).toEqual([]);
  });

  it("have PostgreSQL's OIDs", () => {
    const plus = BUILTINS.operatorsNamed('+').find(({ argumentTypes }) => argumentTypes.join() === '23,23')!;
    expect([plus.oid, plus.function, plus.resultType]).toEqual([551, 177, TypeOid.int4]);
  });

  it('tell a function that is not built from one that does not exist', () => {
    expect(() => BUILTINS.routinesNamed('query_to_xml')).toThrow('function query_to_xml() is not supported');
    expect(BUILTINS.routinesNamed('no_such_function')).toEqual([]);
  });
});
