import type { Family } from '../registry/declare.ts';
import { DATETIME_ARITHMETIC } from './arithmetic.ts';
import { CLOCK } from './clock.ts';
import { DATETIME_CONSTRUCTION } from './construction.ts';
import { DATETIME_CONVERSIONS } from './conversions.ts';
import { DATETIME_EXTRACTION } from './extraction.ts';
import { INTERVAL_ARITHMETIC } from './interval-arithmetic.ts';
import { DATETIME_ORDERING } from './ordering.ts';
import { DATETIME_TRUNCATION } from './truncation.ts';
import { ZONE_LISTS } from './zone-lists.ts';

export const DATES_AND_TIMES: Family = [
  CLOCK,
  DATETIME_CONVERSIONS,
  DATETIME_ORDERING,
  DATETIME_ARITHMETIC,
  INTERVAL_ARITHMETIC,
  DATETIME_EXTRACTION,
  DATETIME_TRUNCATION,
  DATETIME_CONSTRUCTION,
  ZONE_LISTS,
];
