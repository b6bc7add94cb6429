#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 40
int main(void){
  double total=0;
  #pragma omp parallel for reduction(+:total)
  for(long k=1;k<=REPS*50000L;k++){
    double v=k*17%1009*0.004+0.01,d=k%97*0.005+0.02,r=(k%31+1)*0.00001/d,re=v*d*1e6,f;
    if(re<2300.)f=64./re;
    else{
      double x=7,c,a=r/3.7,b=2.51/re;
      do{double in=a+b*x;c=(x+2/M_LN10*log(in))*in/(in+2/M_LN10*b);x-=c;}while(fabs(c)>=1e-9);
      f=1./(x*x);}
    total+=f*v*v/(19.62*d);
  }
  printf("%.0f\n",floor(total*100.));
}
