#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 800
#define H 600
#define W 400
static double B[H][W],D[H][W];
int main(void){
  for(int i=1;i<=H;i++)for(int j=1;j<=W;j++){B[i-1][j-1]=(i*j+i+j*7)%1009/100.;D[i-1][j-1]=sin(i*0.1)*sqrt(j);}
  double total=0,energy=0;
  #pragma omp parallel for reduction(+:total,energy)
  for(int d=1;d<=REPS;d++){
    double m[W]={0},v[W]={0},z[W],g=d*0.001,e=0;
    for(int i=0;i<H;i++)for(int j=0;j<W;j++){double x=B[i][j]+g*D[i][j];m[j]+=x;v[j]+=x*x;}
    for(int j=0;j<W;j++){m[j]/=H;v[j]=1/sqrt(v[j]/H-m[j]*m[j]);}
    for(int i=0;i<H;i++){
      double s=0,hi=-1e300,lo=1e300,a=0;
      #pragma omp simd reduction(+:s) reduction(max:hi) reduction(min:lo)
      for(int j=0;j<W;j++){double x=(B[i][j]+g*D[i][j]-m[j])*v[j];z[j]=x;s+=x;hi=x>hi?x:hi;lo=x<lo?x:lo;}
      s/=W;
      #pragma omp simd reduction(+:a)
      for(int j=0;j<W;j++)a+=fabs(z[j]-s);
      total+=hi-lo;e+=a;
    }
    energy+=e/(H*W);
  }
  printf("%.0f %.0f\n",floor(total*10.),floor(energy*10000.));
}
