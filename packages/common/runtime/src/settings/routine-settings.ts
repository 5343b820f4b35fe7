/** The settings of functions, triggers and extensions. */
import { SqlError } from '../errors/sql-error.ts';
import { booleanSetting, enumSetting, integerSetting, type StringSetting, stringSetting } from './definition.ts';

const EXTRA_CHECKS = ['shadowed_variables', 'too_many_rows', 'strict_multi_assignment'];

function extraChecks(name: string, description: string): StringSetting {
  return stringSetting({
    default: 'none',
    context: 'user',
    list: 'plain',
    description,
    check(text) {
      const items = text.toLowerCase().split(/\s*,\s*/);
      if (items.every((item) => EXTRA_CHECKS.includes(item)) || /^(all|none)$/i.test(text)) return text;
      throw new SqlError('invalid_parameter_value', `invalid value for parameter "${name}": "${text}"`);
    },
  });
}

export const ROUTINE_SETTINGS = {
  shared_preload_libraries: stringSetting({
    default: '',
    context: 'postmaster',
    list: 'plain',
    description: 'Extensions to load at the start: names of shipped ones, paths of modules, or names of packages.',
  }),
  extension_control_path: stringSetting({
    default: '',
    context: 'superuser',
    description: 'Folders whose `extension` folders hold extensions written in SQL, separated by colons.',
  }),
  'pg_stat_statements.max': integerSetting({
    default: 5000,
    min: 100,
    context: 'postmaster',
    description: 'How many statements pg_stat_statements keeps.',
  }),
  'pg_stat_statements.track': enumSetting({
    default: 'top',
    values: ['none', 'top'],
    context: 'superuser',
    description: 'Whether pg_stat_statements counts what clients send.',
  }),
  'pg_stat_statements.track_planning': booleanSetting({
    default: false,
    context: 'superuser',
    description: 'Whether pg_stat_statements times planning too.',
  }),
  session_replication_role: enumSetting({
    default: 'origin',
    values: ['origin', 'replica', 'local'],
    context: 'superuser',
    description: 'Which triggers and rules fire. As `replica`, foreign keys are not checked either.',
  }),
  'plpgsql.variable_conflict': enumSetting({
    default: 'error',
    values: ['error', 'use_variable', 'use_column'],
    context: 'superuser',
    description: 'What a name means in PL/pgSQL if both a variable and a column have it.',
  }),
  'plpgsql.print_strict_params': booleanSetting({
    default: false,
    context: 'user',
    description: 'Whether the error of INTO STRICT shows the parameters.',
  }),
  'plpgsql.check_asserts': booleanSetting({
    default: true,
    context: 'user',
    description: 'Whether ASSERT is checked.',
  }),
  'plpgsql.extra_errors': extraChecks('plpgsql.extra_errors', 'Doubtful things that PL/pgSQL refuses.'),
  'plpgsql.extra_warnings': extraChecks('plpgsql.extra_warnings', 'Doubtful things that PL/pgSQL warns of.'),
};
