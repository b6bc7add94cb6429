#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 1800
#define N 65536
static double C[N],S[N];
static _Thread_local double A[N+2],B[N/2+2],O[N];
int main(void){
  double s3=sqrt(3),d=4*sqrt(2),h0=(1+s3)/d,h1=(3+s3)/d,h2=(3-s3)/d,h3=(1-s3)/d,total=0;long big=0;
  for(long t=0;t<N;t++){C[t]=sin(t*t*0.000001);S[t]=t*37%101/101.;}
  #pragma omp parallel for reduction(+:total,big)
  for(int k=1;k<=REPS;k++){
    double *a=A,*b=B,*o=O,g=k*0.0007,s=0;long c=0;int n=N;
    for(int t=0;t<N;t++)a[t]=C[t]+g*S[t];
    for(;n>=8;n/=2){
      a[n]=a[0];a[n+1]=a[1];int h=n/2;
      #pragma omp simd
      for(long i=0;i<h;i++){double p=a[2*i],q=a[2*i+1],r=a[2*i+2],u=a[2*i+3];
        b[i]=h0*p+h1*q+h2*r+h3*u;o[h+i]=h3*p-h2*q+h1*r-h0*u;}
      double *t=a;a=b;b=t;
    }
    memcpy(o,a,n*sizeof*a);
    #pragma omp simd reduction(+:s,c)
    for(int t=0;t<N;t++){double x=fabs(o[t]);s+=x;c+=x>0.25;}
    total+=s;big+=c;
  }
  printf("%.0f %ld\n",floor(total),big);
}
