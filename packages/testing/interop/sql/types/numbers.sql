SELECT sqrt(2::numeric), exp(1.0), ln(0.5), log(2, 1024), 1.1 ^ 10, 2 ^ -0.5::numeric, factorial(25);
--> 1.414213562373095 | 2.7182818284590452 | -0.6931471805599453 | 10.0000000000000000 | 2.5937424601000000 | 0.7071067811865475 | 15511210043330985984000000
SELECT round(ln(2::numeric(60, 50)), 50), 10.0 ^ -20, (-2::numeric) ^ 3, 'infinity'::numeric ^ -1;
--> 0.69314718055994530941723212145817656807550013436026 | 0.0000000000000000 | -8.0000000000000000 | 0
SELECT gcd(1.5, 0.25), lcm(4.0, 6), width_bucket(5.35, 0.024, 10.06, 5), width_bucket(3, ARRAY[1, 3, 5]);
--> 0.25 | 12.0 | 3 | 2
SELECT sind(30), cosd(60), tand(45), asind(0.5), 2 ^ 10, cbrt(8);
--> 0.5 | 0.5 | 1 | 30 | 1024 | 2
SELECT ln(0::numeric);
--> ERROR 2201E
SELECT (-1::float8) ^ 0.5;
--> ERROR 2201F
SELECT exp(1000::float8);
--> ERROR 22003
SELECT acos(2);
--> ERROR 22003
SELECT setseed(0.5);
-->
SELECT random();
--> 0.9851677175347999
