#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 36
#define N 50000
int main(void){
  static double sd[REPS+1],cd[REPS+1];
  for(int h=1;h<=REPS;h++){double d=0.409*sin(h*0.031-1.39);sd[h]=sin(d);cd[h]=cos(d);}
  double total=0;
  #pragma omp parallel for reduction(+:total)
  for(int i=0;i<N;i++){
    double lat=(i*37%1201-600)*0.0018,lon=i*91%3607*0.00174,tilt=i%41*0.015;
    double sl=sin(lat),cl=cos(lat),st=sin(lat-tilt),ct=cos(lat-tilt),air=exp(i*13%2500/-8434.5),sky=0.05*(1.+cos(tilt));
    for(int h=1;h<=REPS;h++){
      double ca=cos(h*0.2618+lon),cz=sl*sd[h]+cl*cd[h]*ca;cz=cz>0.01?cz:0.01;
      double z=acos(cz)*180./M_PI,m=air/(cz+0.50572*pow(96.07995-z,-1.6364));
      double beam=1353.*exp(log(0.7)*pow(m,0.678)),f=st*sd[h]+ct*cd[h]*ca;
      total+=beam*((f>0?f:0)+sky*sqrt(cz));
    }
  }
  printf("%.0f\n",floor(total/100.));
}
