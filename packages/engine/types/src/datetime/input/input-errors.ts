/** What can be wrong with the text of a date or time. Readers throw the bare fault, and the type adds the words. */
import { SqlError } from '@quintet/runtime';

type Fault = 'syntax' | 'field' | 'month or day' | 'offset';

class InputFault extends Error {
  constructor(readonly fault: Fault) {
    super(fault);
  }
}

export function refuse(fault: Fault = 'syntax'): never {
  throw new InputFault(fault);
}

function describe(fault: Fault, typeName: string, text: string): SqlError {
  if (fault === 'syntax') {
    return new SqlError('invalid_datetime_format', `invalid input syntax for type ${typeName}: "${text}"`);
  }
  if (fault === 'offset') {
    return new SqlError('invalid_time_zone_displacement_value', `time zone displacement out of range: "${text}"`);
  }
  if (typeName === 'interval') {
    return new SqlError('interval_field_overflow', `interval field value out of range: "${text}"`);
  }
  const fields = fault === 'field' ? {} : { hint: 'Perhaps you need a different "datestyle" setting.' };
  return new SqlError('datetime_field_overflow', `date/time field value out of range: "${text}"`, fields);
}

export function readingAs<T>(typeName: string, text: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputFault ? describe(error.fault, typeName, text) : error;
  }
}
