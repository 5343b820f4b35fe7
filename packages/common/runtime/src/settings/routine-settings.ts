/** The settings of functions and triggers. */
import { SqlError } from '../errors/sql-error.ts';
import { booleanSetting, enumSetting, type StringSetting, stringSetting } from './definition.ts';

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
