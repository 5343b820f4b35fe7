/** Which index methods and operator classes a database has, and which class serves a type. */
import type { IndexMethod, OperatorClass } from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import { baseType, builtinTypeOid, type DataType, NamespaceOid } from '@quintet/types';
import type { SessionCatalog } from '../session-catalog.ts';

export interface InstalledClass extends OperatorClass {
  readonly namespace: Oid;
  readonly extension?: Oid;
}

const POLYMORPHIC_TYPES: Partial<Record<DataType['kind'], string>> = {
  array: 'anyarray',
  enum: 'anyenum',
  composite: 'record',
  range: 'anyrange',
  multirange: 'anymultirange',
};

export function indexMethodsOf(catalog: SessionCatalog): IndexMethod[] {
  const added = catalog.installedExtensions().flatMap(([{ indexMethods = [] }]) => indexMethods);
  return [...catalog.store.builtIn.routines.indexMethods, ...added];
}

const placedBuiltIns = new WeakMap<readonly OperatorClass[], readonly InstalledClass[]>();

export function operatorClassesOf(catalog: SessionCatalog, method?: string): InstalledClass[] {
  const builtIn = catalog.store.builtIn.routines.operatorClasses;
  if (!placedBuiltIns.has(builtIn))
    placedBuiltIns.set(
      builtIn,
      builtIn.map((each) => ({ ...each, namespace: NamespaceOid.pg_catalog })),
    );
  const added = catalog
    .installedExtensions()
    .flatMap(([{ operatorClasses = [] }, { oid, namespace }]) =>
      operatorClasses.map((each) => ({ ...each, namespace, extension: oid })),
    );
  return [...placedBuiltIns.get(builtIn)!, ...added].filter((each) => each.method === (method ?? each.method));
}

/** Whether values of `type` can stand, as they are, where `wanted` is asked for. */
export function standsFor(catalog: SessionCatalog, type: DataType, wanted: Oid): boolean {
  const { oid, kind, element } = baseType(type);
  const polymorphic = POLYMORPHIC_TYPES[element && type.category === 'A' ? 'array' : kind];
  if (oid === wanted || (polymorphic && builtinTypeOid(polymorphic) === wanted)) return true;
  const cast = catalog.findCast(oid, wanted);
  return cast?.method === 'relabel' && cast.context === 'implicit';
}

/** One for the type itself is best, and then one for a preferred type, as that of text is for varchar. */
export function defaultOperatorClass(
  catalog: SessionCatalog,
  method: string,
  type: DataType,
): InstalledClass | undefined {
  const defaults = operatorClassesOf(catalog, method).filter(({ isDefault }) => isDefault);
  const own = defaults.find((each) => each.type === baseType(type).oid);
  if (own) return own;
  const fitting = defaults.filter((each) => standsFor(catalog, type, each.type));
  return fitting.find((each) => catalog.type(each.type).preferred) ?? fitting[0];
}
