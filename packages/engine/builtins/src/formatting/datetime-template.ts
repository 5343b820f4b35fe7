import { cachedByTemplate, templateParser } from './template.ts';

const NAMES = `
  HH HH12 HH24 MI SS MS US FF1 FF2 FF3 FF4 FF5 FF6 SSSS SSSSS AM PM A.M. P.M. TZ TZH TZM OF FX
  Y,YYY YYYY YYY YY Y IYYY IYY IY I BC AD B.C. A.D. CC Q J
  MONTH Month MON Mon MM RM DAY Day DY Dy DDD IDDD DD D ID W WW IW`;

export const datetimeTemplate = cachedByTemplate(templateParser(NAMES.trim().split(/\s+/), true));
