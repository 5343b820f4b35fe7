/** Extensions ship with the server. CREATE EXTENSION only makes their functions' names known in a schema. */
import type { Extension } from '@quintet/catalog';
import { INVALID_OID, type Oid } from '@quintet/runtime';
import { type FunctionDeclaration, type Implementation, builtinTypeOid } from '@quintet/types';

export interface ExtensionFunction {
  readonly name: string;
  readonly arguments: readonly string[];
  /** Type names by column name. */
  readonly columns: Readonly<Record<string, string>>;
  readonly returnsSet?: boolean;
  /** Returns a Task. */
  readonly body: Implementation;
}

/** The functions get OIDs from `firstOid` on. Views store those, so add new functions at the end. */
export function defineExtension(
  about: Omit<Extension, 'routines'>,
  firstOid: number,
  functions: readonly ExtensionFunction[],
): Extension {
  const routines = functions.map((declared, index): FunctionDeclaration => {
    const outColumns = Object.entries(declared.columns).map(([name, type]) => ({ name, type: builtinTypeOid(type) }));
    return {
      kind: 'function',
      oid: (firstOid + index) as Oid,
      name: declared.name,
      namespace: INVALID_OID,
      argumentTypes: declared.arguments.map(builtinTypeOid),
      variadic: false,
      resultType:
        outColumns.length === 1 ? outColumns[0]!.type : builtinTypeOid(outColumns.length > 0 ? 'record' : 'void'),
      outColumns: outColumns.length > 0 ? outColumns : undefined,
      returnsSet: declared.returnsSet ?? false,
      strict: true,
      volatility: 'volatile',
      suspends: true,
      bind: () => declared.body,
    };
  });
  return { ...about, routines };
}
