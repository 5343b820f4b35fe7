/** A domain's constraints. Those of the innermost domain come first, but an error names the outermost. */
import { contains, type Expression, loadTree } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { SqlError, type Task } from '@quintet/runtime';
import type { DataType, Domain, Environment, Row, Value } from '@quintet/types';
import { callRowFunction, compileRowFunction, type RowFunction } from './row-functions.ts';

/** A change to a domain makes a new descriptor, so an entry is never stale. */
const compiled = new WeakMap<Domain, RowFunction>();

function layersOf(type: DataType): Domain[] {
  return type.domain ? [...layersOf(type.domain.base), type.domain] : [];
}

function treesOf(catalog: Catalog, { checks }: Domain): Expression[] {
  return checks.map(({ expression }) => loadTree(catalog, expression));
}

/** Tests NOT NULL, and gives the layers that have more to test. */
function layersToCheck(type: DataType, value: Value, catalog: Catalog): Domain[] {
  const layers = layersOf(type);
  if (value === null && layers.some(({ notNull }) => notNull)) {
    const message = `domain ${type.displayName()} does not allow null values`;
    throw new SqlError('not_null_violation', message, { dataType: type.name });
  }
  const checked = layers.filter(({ checks }) => checks.length > 0);
  for (const domain of checked) {
    if (!compiled.has(domain)) compiled.set(domain, compileRowFunction(catalog, treesOf(catalog, domain)));
  }
  return checked;
}

function judge(type: DataType, { checks }: Domain, verdicts: Row): void {
  const constraint = checks[verdicts.indexOf(false)]?.name;
  if (constraint === undefined) return;
  const message = `value for domain ${type.displayName()} violates check constraint "${constraint}"`;
  throw new SqlError('check_violation', message, { dataType: type.name, constraint });
}

export function checkDomain(type: DataType, value: Value, catalog: Catalog, env: Environment): void {
  for (const domain of layersToCheck(type, value, catalog)) judge(type, domain, compiled.get(domain)!([value], env));
}

export function* checkDomainWaiting(type: DataType, value: Value, catalog: Catalog, env: Environment): Task<void> {
  for (const domain of layersToCheck(type, value, catalog)) {
    judge(type, domain, yield* callRowFunction(compiled.get(domain)!, [value], env));
  }
}

export function domainMayWait(catalog: Catalog, type: DataType): boolean {
  const waits = (node: Expression): boolean => {
    const routine = 'routine' in node ? catalog.routine(node.routine) : undefined;
    return routine?.kind === 'function' ? routine.suspends : node.kind === 'conversion' && node.method === 'domain';
  };
  return layersOf(type).some((domain) => treesOf(catalog, domain).some((tree) => contains(tree, waits)));
}
