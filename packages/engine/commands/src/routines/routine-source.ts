/** A function's definition as one call sees it: with real types in place of polymorphic ones. */
import { type AnalysisContext, isPolymorphic, resolvePolymorphic } from '@quintet/analyzer';
import { type FunctionDefinition, inputTypesOf, isInput, isOutput } from '@quintet/catalog';
import type { RoutineSource } from '@quintet/plpgsql';
import { type CallSite, type DataType, NO_TYPMOD, quoteIdentifier, recordType, TypeOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';

/** The types of its parameters, and then that of its result. */
function typesAt(context: AnalysisContext, definition: FunctionDefinition, given: readonly DataType[]): DataType[] {
  const { parameters, resultType } = definition;
  const actual = given.map(({ oid }) => oid);
  const wanted = [...parameters.map(({ type }) => type), resultType];
  const types = resolvePolymorphic(context, inputTypesOf(definition), actual, wanted);
  // A parameter that takes any row has the type of the one that it is given.
  const inputs = parameters.filter(isInput);
  return types.map((type, index) => (type.oid === TypeOid.record && given[inputs.indexOf(parameters[index]!)]) || type);
}

/** `site` has only the input arguments. */
export function routineSourceOf(
  env: SessionState,
  definition: FunctionDefinition,
  site: Pick<CallSite, 'argumentTypes' | 'resultFields' | 'collation'>,
): RoutineSource {
  const { catalog } = env;
  const { name, source, returnsSet, kind } = definition;
  const types = typesAt({ catalog, environment: env }, definition, site.argumentTypes);
  const parameters = definition.parameters.map((each, index) => ({
    name: each.name,
    type: types[index]!,
    isInput: isInput(each),
    isOutput: isOutput(each),
  }));
  const outputs = parameters
    .filter((each) => each.isOutput)
    .map(({ name, type }, index) => ({
      name: name || `column${index + 1}`,
      type,
      typmod: NO_TYPMOD,
      collation: type.collation,
    }));
  const fields = outputs.length > (kind === 'procedure' ? 0 : 1) ? outputs : site.resultFields;
  const shown = inputTypesOf(definition).map((oid) => catalog.type(oid).displayName());
  const isOnPath = catalog.path.effective.includes(definition.namespace);
  return {
    name,
    signature: `${isOnPath ? quoteIdentifier(name) : catalog.path.qualifiedName(definition.namespace, name)}(${shown.join()})`,
    source,
    parameters,
    resultType: definition.resultType === TypeOid.record && fields ? recordType(fields) : types.at(-1)!,
    returnsSet,
    isProcedure: kind === 'procedure',
    hasPolymorphicResult: isPolymorphic(definition.resultType),
    collation: site.collation?.oid,
  };
}
