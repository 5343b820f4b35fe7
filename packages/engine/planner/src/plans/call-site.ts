/** Binding a routine to one call of it. Constant folding and generated code do this alike. */
import type { Expression, Invocation, NamedType, Typed } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { type CallSite, type DataType, type Field, recordType, type Routine, TypeOid } from '@quintet/types';

function fieldsFor(catalog: Catalog, fields: readonly NamedType[]): Field[] {
  return fields.map((field) => ({ ...field, type: dataTypeOf(catalog, field) }));
}

export function dataTypeOf(catalog: Catalog, { type, fields }: Typed): DataType {
  return fields && type === TypeOid.record ? recordType(fieldsFor(catalog, fields)) : catalog.type(type);
}

export function callSiteOf(catalog: Catalog, call: Typed & Invocation, args: readonly Typed[]): CallSite {
  const resultType = dataTypeOf(catalog, call);
  return {
    argumentTypes: args.map((argument) => dataTypeOf(catalog, argument)),
    resultType,
    resultFields: resultType.fields,
    collation: call.inputCollation === 0 ? undefined : catalog.collation(call.inputCollation),
    spread: call.spread ?? false,
    forIdentity: call.forIdentity,
  };
}

/** From where on the arguments are passed as one JavaScript array, if the routine takes `VARIADIC "any"`. */
export function gatheredFrom({ variadic, argumentTypes }: Routine): number | undefined {
  return variadic && argumentTypes.at(-1) === TypeOid.any ? argumentTypes.length - 1 : undefined;
}

export function isStrictCall(catalog: Catalog, node: Expression): boolean {
  return node.kind === 'call' && catalog.routine(node.routine).strict;
}
