/** The functions and operators that apply an SQL/JSON path to a document. */
import { SqlError } from '@quintet/runtime';
import { type Environment, isJsonObject, type Jsonb, type JsonPath, type JsonValue, type Value } from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';
import { isPathError, PathEvaluation } from './path-evaluation.ts';
import { type PathValue, toJson } from './path-value.ts';

interface Outcome {
  readonly results: readonly JsonValue[];
  /** It ended early, at an error that `silent` kept quiet. */
  readonly failed: boolean;
  readonly silent: boolean;
  readonly lax: boolean;
}

function evaluate(
  { root }: Jsonb,
  { lax, expression }: JsonPath,
  variables: Jsonb,
  silent: boolean,
  session?: Environment,
): Outcome {
  if (!isJsonObject(variables.root)) throw new SqlError('invalid_parameter_value', '"vars" argument is not an object');
  const results: PathValue[] = [];
  let failed = false;
  try {
    new PathEvaluation(root, variables.root, lax, session).run(expression, root, results);
  } catch (error) {
    if (!silent || !isPathError(error)) throw error;
    failed = true;
  }
  return { results: results.map(toJson), failed, silent, lax };
}

const ANSWERS: Readonly<Record<string, (outcome: Outcome) => Value | Value[]>> = {
  exists: ({ results, failed, lax }) => (failed && !(lax && results.length > 0) ? null : results.length > 0),
  query: ({ results }) => results.map((root) => ({ root })),
  query_array: ({ results }) => ({ root: results }),
  query_first: ({ results }) => (results.length > 0 ? { root: results[0]! } : null),
  match({ results: [result, ...more], silent }) {
    if (more.length === 0 && (result === null || typeof result === 'boolean')) return result;
    if (silent) return null;
    throw new SqlError('singleton_sql_json_item_required', 'single boolean result is expected');
  },
};

const NO_VARIABLES: Jsonb = { root: new Map() };

export const JSON_PATHS: Family = [
  Object.entries(ANSWERS).map(([name, answer]) =>
    ['', '_tz'].map((suffix) =>
      fn(
        `jsonb_path_${name}${suffix}(jsonb, jsonpath, jsonb, bool)`,
        (document: Jsonb, path: JsonPath, variables: Jsonb, silent: boolean, env: Environment) =>
          answer(evaluate(document, path, variables, silent, suffix ? env : undefined)),
      ),
    ),
  ),
  Object.entries({ '@?': 'exists', '@@': 'match' }).map(([symbol, name]) =>
    operator(`jsonb ${symbol} jsonpath`, (document: Jsonb, path: JsonPath) =>
      ANSWERS[name]!(evaluate(document, path, NO_VARIABLES, true)),
    ),
  ),
];
