#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 300
#define H 360
#define W 480
static double S[H][W],G[H][W];
int main(void){
  for(int i=0;i<H;i++)for(int j=0;j<W;j++){S[i][j]=(i*3+j*5)*((i+j)/40+1)%251/251.;G[i][j]=sin(i*0.05)*cos(j*0.03);}
  static const double k[5]={1,4,6,4,1};
  double total=0;long strong=0;
  #pragma omp parallel for reduction(+:total,strong)
  for(int f=1;f<=REPS;f++){
    double im[8][W],sm[4][W],g=f*0.01;   /* rings of rows */
    for(int i=0;i<H;i++){
      for(int j=0;j<W;j++)im[i&7][j]=S[i][j]+g*G[i][j];
      if(i<4)continue;
      double *r[5],*o=sm[i&3];
      for(int a=0;a<5;a++)r[a]=im[(i-4+a)&7];
      #pragma omp simd
      for(int j=0;j<W-4;j++){double s=0;
        #pragma GCC unroll 5
        for(int a=0;a<5;a++)
          #pragma GCC unroll 5
          for(int b=0;b<5;b++)s+=k[a]*k[b]/256*r[a][j+b];
        o[j]=s;}
      if(i<6)continue;
      double *p=sm[(i-2)&3],*q=sm[(i-1)&3],t=0;long n=0;
      #pragma omp simd reduction(+:t,n)
      for(int j=0;j<W-6;j++){
        double x=p[j+2]-p[j]+2*(q[j+2]-q[j])+o[j+2]-o[j],y=o[j]-p[j]+2*(o[j+1]-p[j+1])+o[j+2]-p[j+2],e=sqrt(x*x+y*y);
        t+=e;n+=e>0.9;}
      total+=t;strong+=n;
    }
  }
  printf("%.0f %ld\n",floor(total),strong);
}
