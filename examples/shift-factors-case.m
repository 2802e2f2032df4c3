function mpc = shift_factors_case
% A made-up six-bus system with the example site's shape.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	500	1	1.1	0.9;	% the river
	2	1	900	0	0	0	1	1	0	500	1	1.1	0.9;	% south of the lake
	3	1	2400	0	0	0	1	1	0	500	1	1.1	0.9;	% the northern city
	4	2	0	0	0	0	1	1	0	230	1	1.1	0.9;	% the harbor
	5	2	0	0	0	0	1	1	0	500	1	1.1	0.9;	% the prairie
	6	1	1800	0	0	0	1	1	0	500	1	1.1	0.9;	% the southern city
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	4200	0	2000	-2000	1	100	1	6000	0;
	4	400	0	200	-200	1	100	1	600	0;
	5	500	0	300	-300	1	100	1	800	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.020	0	3000	0	0	0	0	1	-360	360;
	2	3	0	0.020	0	1600	0	0	0	0	1	-360	360;
	2	3	0	0.020	0	1600	0	0	0	0	1	-360	360;
	3	4	0	0.010	0	900	0	0	1.05	0	1	-360	360;
	1	4	0	0.040	0	900	0	0	0	0	1	-360	360;
	2	5	0	0.015	0	1500	0	0	0	0	1	-360	360;
	5	6	0	0.015	0	1500	0	0	0	0	1	-360	360;
	1	6	0	0.020	0	3000	0	0	0	0	1	-360	360;
];
