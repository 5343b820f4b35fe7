/** Gives a user's function or aggregate the same shape as a built-in one, so that no caller can tell them apart. */
import { INVALID_OID } from '@quintet/runtime';
import {
  type Accumulator,
  type CallSite,
  type DataType,
  type Datum,
  type FunctionDeclaration,
  type Implementation,
  type Routine,
  TypeOid,
} from '@quintet/types';
import {
  type AggregateDefinition,
  type CastDefinition,
  type FunctionDefinition,
  isInput,
  isOutput,
  type RoutineDefinition,
} from '../objects/programs.ts';
import { packDatum, unpackDatum } from '../objects/statistics.ts';

/** What runs users' routines. It lies in a higher package, which hands it in. All that it gives may suspend. */
export interface Languages {
  bindFunction(definition: FunctionDefinition, site: CallSite): Implementation;
  bindAggregate(definition: AggregateDefinition, site: CallSite): Accumulator;
}

export function userRoutine(definition: RoutineDefinition, languages: Languages): Routine {
  const { oid, name, namespace, resultType, kind, parameters } = definition;
  // CALL has an argument for each output too.
  const passed = kind === 'procedure' ? parameters : parameters.filter(isInput);
  const signature = {
    oid,
    name,
    namespace,
    resultType,
    argumentTypes: passed.map(({ type }) => type),
    argumentNames: passed.some((each) => each.name) ? passed.map((each) => each.name) : undefined,
    defaultTrees: passed.flatMap((each) => each.default?.tree ?? []),
    variadic: passed.at(-1)?.mode === 'variadic',
    suspends: true,
  };
  if (kind === 'aggregate') {
    const bind = (site: CallSite): Accumulator => languages.bindAggregate(definition, site);
    return { ...signature, kind, strict: false, volatility: 'immutable', bind };
  }
  const outputs = parameters.filter(isOutput);
  const isRow = resultType === TypeOid.record && (outputs.length > 1 || kind === 'procedure');
  const columns = outputs.map((each, index) => ({ name: each.name || `column${index + 1}`, type: each.type }));
  const { strict, volatility, returnsSet, rows } = definition;
  return {
    ...signature,
    kind: 'function',
    strict,
    volatility,
    returnsSet,
    rows,
    runsQueries: true,
    leakproof: definition.leakproof,
    outColumns: isRow || (outputs[0]?.name && resultType !== TypeOid.record) ? columns : undefined,
    procedure: kind === 'procedure' ? { outputs: outputs.map((each) => parameters.indexOf(each)) } : undefined,
    bind: (site) => languages.bindFunction(definition, site),
  };
}

/** A cast WITHOUT FUNCTION says that two types have the same bytes. Their values in memory may still differ. */
export function binaryCast({ oid }: CastDefinition, source: DataType, target: DataType): FunctionDeclaration {
  return {
    kind: 'function',
    oid,
    name: target.name,
    namespace: INVALID_OID,
    argumentTypes: [source.oid],
    resultType: target.oid,
    variadic: false,
    strict: true,
    volatility: 'immutable',
    returnsSet: false,
    suspends: false,
    bind: () => (value: Datum) => unpackDatum(target, packDatum(source, value)),
  };
}
