import { loadTree } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { compileRowFunction } from '@quintet/executor';
import { SqlError } from '@quintet/runtime';
import type { DataType, Domain, Environment, Row, Value } from '@quintet/types';

type Checks = (row: Row, env: Environment) => Row;

/** A change to a domain makes a new descriptor, so an entry is never stale. */
const compiled = new WeakMap<Domain, Checks>();

function layersOf(type: DataType): Domain[] {
  return type.domain ? [...layersOf(type.domain.base), type.domain] : [];
}

/** The constraints of the innermost domain come first, but an error names `type` itself. */
export function checkDomain(type: DataType, value: Value, catalog: Catalog, env: Environment): void {
  const layers = layersOf(type);
  if (value === null && layers.some(({ notNull }) => notNull)) {
    throw new SqlError('not_null_violation', `domain ${type.displayName()} does not allow null values`, {
      dataType: type.name,
    });
  }
  for (const domain of layers) {
    if (domain.checks.length === 0) continue;
    let checks = compiled.get(domain);
    if (!checks) {
      checks = compileRowFunction(
        catalog,
        domain.checks.map(({ expression }) => loadTree(catalog, expression)),
      );
      compiled.set(domain, checks);
    }
    const constraint = domain.checks[checks([value], env).indexOf(false)]?.name;
    if (constraint === undefined) continue;
    const message = `value for domain ${type.displayName()} violates check constraint "${constraint}"`;
    throw new SqlError('check_violation', message, { dataType: type.name, constraint });
  }
}
