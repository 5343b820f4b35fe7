import { SqlError, unsupported } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { comparePrimitives, defineType, itself } from '../declarations/define-type.ts';
import { INT64 } from '../layout/number-codecs.ts';
import { int8Type } from '../scalars/integers.ts';
import { formatTimestamp, parseTimestamp } from './timestamp-text.ts';
import {
  checkTimestamp,
  fitTimestamp,
  isFiniteTimestamp,
  MAX_TIMESTAMP_PRECISION,
  sessionTimeZone,
  type Timestamp,
} from './timestamp.ts';

function defineTimestampType(name: string, withZone: boolean): DataType<Timestamp> {
  return defineType<Timestamp>(name, {
    disk: INT64,
    packTypmod([precision = 0, ...rest]) {
      if (rest.length > 0) throw new SqlError('invalid_parameter_value', 'invalid type modifier');
      if (precision >= 0) return Math.min(precision, MAX_TIMESTAMP_PRECISION);
      const type = `TIMESTAMP(${precision})${withZone ? ' WITH TIME ZONE' : ''}`;
      throw new SqlError('invalid_parameter_value', `${type} precision must not be negative`);
    },
    nameWithTypmod: (typmod) => `timestamp(${typmod}) ${withZone ? 'with' : 'without'} time zone`,
    parse: (text, typmod, env) => fitTimestamp(parseTimestamp(text, withZone, env), typmod),
    format(value, env) {
      if (!env.setting('DateStyle').startsWith('ISO')) throw unsupported('output in a DateStyle other than ISO');
      return formatTimestamp(value, withZone ? sessionTimeZone(env) : undefined);
    },
    receive(bytes, typmod, env) {
      const value = int8Type.receive(bytes, typmod, env);
      return isFiniteTimestamp(value) ? fitTimestamp(checkTimestamp(value), typmod) : value;
    },
    compare: comparePrimitives,
    hashKey: itself,
  });
}

export const timestampType = defineTimestampType('timestamp', false);
export const timestamptzType = defineTimestampType('timestamptz', true);
