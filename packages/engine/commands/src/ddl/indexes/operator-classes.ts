/** Choosing an index's method, and the operator class of each of its keys. */
import type { Capability, IndexMethod } from '@quintet/access';
import { isSortable, qualifiedName, type Syntax } from '@quintet/analyzer';
import {
  defaultOperatorClass,
  type IndexColumnDefinition,
  indexMethodsOf,
  type InstalledClass,
  operatorClassesOf,
  type SessionCatalog,
  standsFor,
} from '@quintet/catalog';
import { SqlError, unsupported } from '@quintet/runtime';
import { baseType, type DataType, NamespaceOid } from '@quintet/types';
import { readParameters } from '../options.ts';

type ClassChoice = Pick<IndexColumnDefinition, 'classOid' | 'operatorClass' | 'classOptions' | 'classExtension'>;

export function findIndexMethod(catalog: SessionCatalog, name = 'btree'): IndexMethod {
  const method = indexMethodsOf(catalog).find((each) => each.name === name);
  if (method) return method;
  if (name === 'heap')
    throw new SqlError('object_not_in_prerequisite_state', 'access method "heap" is not of type INDEX');
  throw new SqlError('undefined_object', `access method "${name}" does not exist`);
}

export function requireCapability({ name, capabilities }: IndexMethod, capability: Capability, feature: string): void {
  if (capabilities.includes(capability)) return;
  throw new SqlError('feature_not_supported', `access method "${name}" does not support ${feature}`);
}

function defaultClass(catalog: SessionCatalog, method: IndexMethod, type: DataType): InstalledClass | undefined {
  const isUsable = type.kind !== 'pseudo' && (!method.capabilities.includes('order') || isSortable(type));
  return isUsable ? defaultOperatorClass(catalog, method.name, type) : undefined;
}

function noDefaultClass(method: IndexMethod, type: DataType): SqlError {
  return new SqlError(
    'undefined_object',
    `data type ${type.displayName()} has no default operator class for access method "${method.name}"`,
    { hint: 'You must specify an operator class for the index or define a default operator class for the data type.' },
  );
}

function choiceOf(
  catalog: SessionCatalog,
  method: IndexMethod,
  type: DataType,
  named: InstalledClass | undefined,
): ClassChoice {
  const usual = defaultClass(catalog, method, type);
  const chosen = named ?? usual;
  if (named && !standsFor(catalog, type, named.type)) {
    throw new SqlError(
      'datatype_mismatch',
      `operator class "${named.name}" does not accept data type ${type.displayName()}`,
    );
  }
  if (!chosen || (!usual && method.capabilities.includes('order'))) throw noDefaultClass(method, type);
  // Other methods would search by the type's own comparisons, which for an extension's type are not the class's.
  const { oid, kind, namespace } = baseType(type);
  const isBorrowed = kind === 'base' && namespace !== NamespaceOid.pg_catalog && chosen.type !== oid;
  if (isBorrowed && method.name !== 'gin' && method.name !== 'gist')
    throw unsupported(`operator class "${chosen.name}" for type ${type.displayName()}`);
  const operatorClass = chosen.oid === usual?.oid ? undefined : chosen.name;
  return { classOid: chosen.oid, classExtension: chosen.extension, operatorClass };
}

export function chooseOperatorClass(
  catalog: SessionCatalog,
  method: IndexMethod,
  { opclass, opclassopts }: Syntax.IndexElem,
  type: DataType,
): ClassChoice {
  if (!opclass) return choiceOf(catalog, method, type, undefined);
  const wanted = qualifiedName(opclass);
  const namesakes = operatorClassesOf(catalog, method.name).filter(({ name }) => name === wanted.name);
  const named = catalog.path.search(wanted, (schema) => namesakes.find(({ namespace }) => namespace === schema));
  if (!named) {
    throw new SqlError(
      'undefined_object',
      `operator class "${wanted.name}" does not exist for access method "${method.name}"`,
    );
  }
  const choice = choiceOf(catalog, method, type, named);
  if (!opclassopts) return choice;
  if (!named.parameters) throw new SqlError('invalid_parameter_value', `operator class ${named.name} has no options`);
  return { ...choice, operatorClass: named.name, classOptions: readParameters(named.parameters, opclassopts) };
}

/** For a key whose type has changed. A class that it named must take the new type too. */
export function withClassForType(
  catalog: SessionCatalog,
  methodName: string | undefined,
  key: IndexColumnDefinition,
): IndexColumnDefinition {
  const method = findIndexMethod(catalog, methodName);
  const named = operatorClassesOf(catalog, method.name).find(({ name }) => name === key.operatorClass);
  const choice = choiceOf(catalog, method, catalog.type(key.type), named);
  return { ...key, ...choice, operatorClass: key.classOptions ? key.operatorClass : choice.operatorClass };
}
